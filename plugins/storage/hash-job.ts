import { closeSync, openSync, readSync } from 'node:fs';
import { PieceHasher, type Metainfo, type PieceDigest } from '../snark/api/index.js';
import type { JobFailure } from './batch-jobs.js';

/** Consecutive whole pieces, given as the ranges of files that hold them. */
export interface HashJob {
  format: Metainfo['format'];
  pieceBytes: number;
  /** A null path is padding. */
  extents: { path: string | null; position: number; length: number }[];
}

export interface HashResult {
  /** One digest for each piece, or null if some of the piece's bytes are missing. */
  digests: (PieceDigest | null)[];
  failure?: JobFailure;
}

/** Small enough to stay in the processor's cache between the read and the hash. */
const CHUNK_BYTES = 256 * 1024;

/** Returns whether the file had all the bytes. */
function readAll(fd: number, into: Buffer, position: number): boolean {
  for (let done = 0; done < into.length;) {
    const got = readSync(fd, into, done, into.length - done, position + done);
    if (got === 0) return false;
    done += got;
  }
  return true;
}

/** Blocks the thread: for workers only. */
export function runHashJob({ format, pieceBytes, extents }: HashJob): HashResult {
  const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  const digests: HashResult['digests'] = [];
  let hasher = new PieceHasher(format);
  let filled = 0;
  let whole = true;

  function endPiece(): void {
    digests.push(whole ? hasher.digest() : null);
    [hasher, filled, whole] = [new PieceHasher(format), 0, true];
  }

  function take(length: number, feed: (size: number, done: number) => unknown): void {
    for (let done = 0; done < length;) {
      const size = Math.min(CHUNK_BYTES, length - done, pieceBytes - filled);
      feed(size, done);
      done += size;
      filled += size;
      if (filled === pieceBytes) endPiece();
    }
  }

  for (const { path, position, length } of extents) {
    if (path === null) {
      take(length, (size) => hasher.pad(size));
      continue;
    }
    let fd: number | undefined;
    try {
      const opened = (fd = openSync(path, 'r'));
      take(length, (size, done) => {
        const bytes = chunk.subarray(0, size);
        if (readAll(opened, bytes, position + done)) hasher.update(bytes);
        else whole = false;
      });
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code !== 'ENOENT') return { digests, failure: { path, code, message } };
      take(length, () => (whole = false));
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }
  if (filled > 0) endPiece();
  return { digests };
}
