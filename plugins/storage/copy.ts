// Copying and comparing whole files.
import { constants, type Stats } from 'node:fs';
import { chmod, copyFile, open, rm, statfs, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { formatBytes } from '../../core/api/index.js';
import { readFully, writeFully } from './file-io.js';

const CHUNK_BYTES = 4 * 1024 * 1024;
const OWNER_READS_AND_WRITES = 0o600;
/** The unit of `Stats.blocks`. */
const STAT_BLOCK_BYTES = 512;

/** The disk space that a copy of the file needs. Holes need none. */
export const spaceOf = ({ size, blocks }: Stats): number =>
  Math.min(size, blocks * STAT_BLOCK_BYTES);

export async function withFile<R>(
  path: string,
  flags: string,
  use: (handle: FileHandle) => Promise<R>,
): Promise<R> {
  const handle = await open(path, flags);
  return use(handle).finally(() => handle.close());
}

/** Yields each chunk with its position. The next chunk reuses the buffer. */
async function* chunksOf(
  handle: FileHandle,
  size: number,
  signal?: AbortSignal,
): AsyncGenerator<[Buffer, number]> {
  const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
  for (let at = 0; at < size; at += buffer.length) {
    signal?.throwIfAborted();
    const chunk = buffer.subarray(0, Math.min(buffer.length, size - at));
    await readFully(handle, chunk, at);
    yield [chunk, at];
  }
}

export function haveSameBytes(
  [a, b]: [string, string],
  size: number,
  signal?: AbortSignal,
): Promise<boolean> {
  return withFile(a, 'r', (first) =>
    withFile(b, 'r', async (second) => {
      const other = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
      for await (const [chunk, at] of chunksOf(first, size, signal)) {
        await readFully(second, other.subarray(0, chunk.length), at);
        if (!chunk.equals(other.subarray(0, chunk.length))) return false;
      }
      return true;
    }),
  );
}

/** Such a file was preallocated by another client, and has no content to lose. */
export function holdsOnlyZeros(path: string, size: number): Promise<boolean> {
  const zeros = Buffer.alloc(Math.min(size, CHUNK_BYTES));
  return withFile(path, 'r', async (handle) => {
    for await (const [chunk] of chunksOf(handle, size))
      if (!chunk.equals(zeros.subarray(0, chunk.length))) return false;
    return true;
  });
}

export interface CopyOptions {
  stats: Stats;
  /** How much of the source to copy. */
  length: number;
  /** Give the copy the source's times and mode. Otherwise it is new, and its owner may write it. */
  preserve: boolean;
  /** The copy is refused unless it leaves this much of the disk free. */
  reserveBytes?: number;
  signal?: AbortSignal;
  onCopied?: (bytes: number) => void;
}

/** Refuses a copy that cannot fit before it starts, so that it never fills the disk. */
async function assertRoom(to: string, options: CopyOptions): Promise<void> {
  const { stats, length, reserveBytes = 0 } = options;
  const needed = Math.min(length, spaceOf(stats)) + reserveBytes;
  const { bavail, bsize, blocks } = await statfs(dirname(to));
  // Some network filesystems report no sizes at all.
  if (blocks === 0 || bavail * bsize >= needed) return;
  const figures = `${formatBytes(needed)} is needed, and ${formatBytes(bavail * bsize)} is free`;
  const cause = Object.assign(new Error('no space'), { code: 'ENOSPC' });
  throw new Error(`the disk is full: ${figures}`, { cause });
}

/** Returns false where the filesystem cannot let two files share their blocks. */
async function reflink(from: string, to: string): Promise<boolean> {
  try {
    await copyFile(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE_FORCE);
    await chmod(to, OWNER_READS_AND_WRITES);
    return true;
  } catch {
    await rm(to, { force: true });
    return false;
  }
}

function copyBytes(from: string, target: FileHandle, options: CopyOptions): Promise<void> {
  const zeros = Buffer.alloc(Math.min(options.length, CHUNK_BYTES));
  return withFile(from, 'r', async (source) => {
    for await (const [chunk, at] of chunksOf(source, options.length, options.signal)) {
      if (!chunk.equals(zeros)) await writeFully(target, [chunk], at);
      options.onCopied?.(chunk.length);
    }
  });
}

/** Makes a flushed, sparse copy at the path `temp`. On failure it leaves nothing there. */
export async function copyToTemp(from: string, temp: string, options: CopyOptions): Promise<void> {
  const { stats, length, preserve } = options;
  try {
    await rm(temp, { force: true });
    const isCloned = await reflink(from, temp);
    if (!isCloned) await assertRoom(temp, options);
    await withFile(temp, isCloned ? 'r+' : 'wx', async (target) => {
      if (isCloned) options.onCopied?.(length);
      else await copyBytes(from, target, options);
      await target.truncate(length);
      const mode = preserve ? stats.mode : stats.mode | OWNER_READS_AND_WRITES;
      await target.chmod(mode).catch(() => undefined);
      if (preserve) await target.utimes(stats.atimeMs / 1000, stats.mtimeMs / 1000);
      await target.sync();
    });
  } catch (error) {
    await rm(temp, { force: true }).catch(() => undefined);
    throw error;
  }
}
