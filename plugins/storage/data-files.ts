import { lstat, statfs, type FileHandle } from 'node:fs/promises';
import { errorCode, failure, mapLimited } from '../../core/api/index.js';
import type { FileState } from '../snark/api/index.js';
import { HARD_LINKED, type FileStat } from './batch-jobs.js';
import { inBatches, MANY_FILES, type DiskFile } from './disk-file.js';
import { totalLength, type Extent } from './extents.js';
import { readFully, writeFully } from './file-io.js';
import { FLAGS, type Access, type FilePool } from './file-pool.js';
import { linkedFolderError, type TorrentFolders } from './folders.js';
import { jobError, type DiskWorkers } from './workers.js';

/** Only two, so that Node's thread pool still has room for reads and writes. */
const PARALLEL_SYNCS = 2;
/** Few enough that a slow disk does not keep a worker from other torrents for long. */
const SYNCS_PER_JOB = 128;

type SizeAndTime = Pick<FileStat, 'size' | 'mtimeMs'>;

export const stateOf = ({ size, mtimeMs }: SizeAndTime): FileState => ({
  size,
  modifiedAt: mtimeMs,
});

/** A write was not made, because the file must first be replaced by one of the torrent's own. */
export class MustReplace extends Error {
  constructor(readonly file: DiskFile) {
    super(`${file.path} must be replaced`);
  }
}

const SAMPLE_BYTES = 32;

/**
 * Remembers a few bytes that we wrote to each file. While we are writing, a file's modification
 * time cannot show that someone else has overwritten it, but rereading these bytes can.
 */
class WriteSamples {
  private readonly byFile = new Map<DiskFile, { position: number; bytes: Buffer }>();

  /** Call this after a write. The oldest sample is kept, since it covers the longest time. */
  take(file: DiskFile, position: number, [chunk]: readonly Uint8Array[]): void {
    if (!chunk?.length || this.byFile.has(file)) return;
    const start = Math.max(0, (chunk.length - SAMPLE_BYTES) >> 1);
    const bytes = Buffer.from(chunk.subarray(start, start + SAMPLE_BYTES));
    // Zeros are found in too many files to tell them apart.
    if (bytes.some(Boolean)) this.byFile.set(file, { position: position + start, bytes });
  }

  /** Forgets the file's sample, if it lies in the range. */
  drop(file: DiskFile, position = 0, length = Infinity): void {
    const sample = this.byFile.get(file);
    if (!sample) return;
    if (sample.position < position + length && position < sample.position + sample.bytes.length)
      this.byFile.delete(file);
  }

  has(file: DiskFile): boolean {
    return this.byFile.has(file);
  }

  async isOverwritten(file: DiskFile, handle: FileHandle): Promise<boolean> {
    const sample = this.byFile.get(file);
    if (!sample) return false;
    const found = Buffer.alloc(sample.bytes.length);
    await handle.read(found, 0, found.length, sample.position);
    return !found.equals(sample.bytes) && this.byFile.get(file) === sample;
  }
}

/** Reads, writes and flushes one torrent's files, and knows which of them need a flush. */
export class DataFiles {
  /** Files known to exist. If one is deleted, a write must fail and not create it again, empty. */
  private readonly present = new Set<DiskFile>();
  /** The modification time that each file should have. Unknown from a write until its flush. */
  private readonly expectedMtimes = new Map<DiskFile, number>();
  private readonly creating = new Map<DiskFile, Promise<void>>();
  /** The link count of a file that we have just made, on a disk where that is not 1. */
  private readonly freshLinks = new Map<DiskFile, number>();
  private readonly writesInProgress = new Map<DiskFile, number>();
  private readonly unflushed = new Map<DiskFile, Access>();
  private readonly samples = new WriteSamples();
  /** Someone else has written to these since we opened them. */
  private readonly changedByOthers = new Set<DiskFile>();
  private flushed = new Map<number, FileState>();
  private flushing: Promise<void> = Promise.resolve();

  constructor(
    private readonly pool: FilePool,
    private readonly folders: TorrentFolders,
    private readonly workers: DiskWorkers,
  ) {}

  /** Records how the file was before we first wrote to it. */
  recordExisting(file: DiskFile, { mtimeMs }: SizeAndTime): void {
    this.present.add(file);
    this.expectedMtimes.set(file, mtimeMs);
  }

  /** We have set the file aside. `copy` describes the file that we put in its place, if any. */
  replaced(file: DiskFile, copy?: { nlink: number }): void {
    this.expectedMtimes.delete(file);
    this.unflushed.delete(file);
    this.samples.drop(file);
    if (copy) this.unflushed.set(file, 'write');
    else this.present.delete(file);
    if (copy && copy.nlink > 1) this.freshLinks.set(file, copy.nlink);
  }

  /** Whether the file's last change can be our write. `latestWriteTime` covers earlier runs. */
  isOurChange(file: DiskFile, { mtimeMs }: SizeAndTime, latestWriteTime: number): boolean {
    if (this.changedByOthers.has(file)) return false;
    const expected = this.expectedMtimes.get(file);
    if (expected === undefined) return this.present.has(file) || this.writesInProgress.has(file);
    return mtimeMs === expected && mtimeMs <= latestWriteTime;
  }

  /** Counts links through an open handle, as `write` does, so that the two always agree. */
  async isHardLinked(file: DiskFile): Promise<boolean> {
    if (!this.present.has(file)) return false;
    const { nlink } = await this.pool.use(this, file.path, 'read', (handle) => handle.stat());
    return nlink > this.maxLinks(file);
  }

  /** Includes the file in the next flush, because whoever wrote it may not have flushed it. */
  markUnflushed(file: DiskFile): void {
    if (!this.unflushed.has(file)) this.unflushed.set(file, 'read');
  }

  read(file: DiskFile, position: number, into: Uint8Array): Promise<void> {
    return this.withHandle(file, 'read', async (handle) => {
      await readFully(handle, into, position);
      const before = this.expectedMtimes.get(file);
      if (before === undefined) return;
      const { mtimeMs } = await handle.stat();
      if (mtimeMs !== before && this.expectedMtimes.get(file) === before)
        throw new Error('it has been changed');
    });
  }

  /** Throws MustReplace rather than change a file that has another hard link. */
  async write(file: DiskFile, position: number, chunks: readonly Uint8Array[]): Promise<void> {
    const isNew = !this.present.has(file);
    if (isNew) await this.create(file);
    else await this.assertWritable(file);
    this.samples.drop(file, position, totalLength(chunks));
    this.beginWrite(file);
    try {
      await this.withHandle(file, 'write', (handle) => writeFully(handle, chunks, position));
      // A file that one write fills is never written to again.
      if (totalLength(chunks) < file.length) this.samples.take(file, position, chunks);
    } finally {
      this.endWrite(file);
    }
  }

  /** Writes all the extents in one worker job. `ready` is awaited just before the job. */
  async writeBatch(
    extents: readonly Extent<DiskFile>[],
    chunks: readonly Uint8Array[],
    ready: () => Promise<void>,
  ): Promise<void> {
    let end = 0;
    const parts = extents.flatMap(({ file, position, length }) => {
      end += length;
      return file ? { file, position, length, at: end - length } : [];
    });
    await ready();
    // The job creates only files that it fills, since another write may want to create the others.
    const preparations = parts.map(({ file, length }) => {
      if (this.expectedMtimes.has(file) || this.samples.has(file)) return this.assertWritable(file);
      if (this.present.has(file)) return this.assertNotBehindLink(file);
      return length === file.length ? this.folders.prepareFor(file.path) : this.create(file);
    });
    await Promise.all(new Set(preparations));
    await ready();
    const targets = parts.map(({ file, position, length, at }) => {
      const isNew = !this.present.has(file);
      const flags = isNew ? FLAGS.create : FLAGS.write;
      const maxLinks = isNew ? undefined : this.maxLinks(file);
      return { path: file.path, flags, maxLinks, position, length, at };
    });
    for (const { file, position, length } of parts) {
      this.samples.drop(file, position, length);
      this.beginWrite(file);
    }
    try {
      const { results, failure } = await this.workers.write(chunks, targets);
      for (const { file } of parts.slice(0, results.length)) this.present.add(file);
      const failed = parts[results.length];
      if (failed && failure?.code === HARD_LINKED) throw new MustReplace(failed.file);
      if (failure) throw jobError('write', failure);
    } finally {
      for (const { file } of parts) this.endWrite(file);
    }
  }

  /**
   * Flushes run one at a time. Once one fails, all later ones fail too, because the kernel reports
   * a lost write only once.
   */
  sync(): Promise<void> {
    return (this.flushing = this.flushing.then(async () => {
      const files = [...this.unflushed];
      this.unflushed.clear();
      // A file with a sample is left out of the batches, so that the sample is checked.
      const isBatchable = ([file, access]: [DiskFile, Access]): boolean =>
        access === 'write' && !this.samples.has(file);
      const batchable = files.filter(isBatchable).map(([file]) => file);
      const batched = batchable.length >= MANY_FILES ? batchable : [];
      const rest = batched.length > 0 ? files.filter((each) => !isBatchable(each)) : files;
      if (batched[0]) await syncFilesystem(batched[0].path);
      await mapLimited(inBatches(batched, SYNCS_PER_JOB), PARALLEL_SYNCS, (batch) =>
        this.syncBatch(batch),
      );
      await mapLimited(rest, PARALLEL_SYNCS, ([file, access]) => this.syncFile(file, access));
      await this.folders.flush();
    }));
  }

  /** The files written and flushed since the last call. */
  takeFlushed(): Map<number, FileState> {
    const { flushed } = this;
    this.flushed = new Map();
    return flushed;
  }

  closeAll(): Promise<void> {
    return this.pool.release(this);
  }

  private maxLinks(file: DiskFile): number {
    return this.freshLinks.get(file) ?? 1;
  }

  private create(file: DiskFile): Promise<void> {
    let creating = this.creating.get(file);
    if (creating) return creating;
    creating = this.createNow(file).finally(() => this.creating.delete(file));
    this.creating.set(file, creating);
    return creating;
  }

  private async createNow(file: DiskFile): Promise<void> {
    await this.folders.prepareFor(file.path);
    this.beginWrite(file);
    try {
      await this.withHandle(file, 'create', () => Promise.resolve());
      this.present.add(file);
    } catch (error) {
      const isTaken = errorCode(error) === 'EEXIST';
      if (!isTaken || !(await lstat(file.path)).isSymbolicLink()) throw error;
      throw new Error(`cannot write ${file.path}: it is a symbolic link`, { cause: error });
    } finally {
      this.endWrite(file);
    }
  }

  /** Refuses a file that is not ours alone, or that someone else has written to. */
  private async assertWritable(file: DiskFile): Promise<void> {
    await this.assertNotBehindLink(file);
    await this.withHandle(file, 'write', async (handle) => {
      const before = this.expectedMtimes.get(file);
      const [{ mtimeMs, nlink }] = await Promise.all([
        handle.stat(),
        this.checkSample(file, handle),
      ]);
      if (before !== undefined && mtimeMs !== before && this.expectedMtimes.get(file) === before)
        this.changedByOthers.add(file);
      if (this.changedByOthers.has(file)) throw new Error('it has been changed');
      if (nlink > this.maxLinks(file)) throw new MustReplace(file);
    });
  }

  private async checkSample(file: DiskFile, handle: FileHandle): Promise<void> {
    if (await this.samples.isOverwritten(file, handle)) this.changedByOthers.add(file);
  }

  private async assertNotBehindLink({ path }: DiskFile): Promise<void> {
    if (await this.folders.linkedFolderOf(path)) throw linkedFolderError(path);
  }

  private async syncFile(file: DiskFile, access: Access): Promise<void> {
    if (access === 'read') {
      // Read-only disks and Windows refuse this, and have nothing of ours to flush.
      await this.withHandle(file, access, (handle) => handle.datasync()).catch(() => undefined);
      return;
    }
    await this.withHandle(file, access, async (handle) => {
      await handle.datasync();
      const stats = await handle.stat();
      await this.checkSample(file, handle);
      this.recordFlush(file, stats);
    });
  }

  private async syncBatch(files: readonly DiskFile[]): Promise<void> {
    const targets = files.map(({ path }) => ({ path, flags: FLAGS.write }));
    const { results, failure } = await this.workers.run('sync', targets);
    if (failure) throw jobError('write', failure);
    files.forEach((file, index) => results[index] && this.recordFlush(file, results[index]));
  }

  private recordFlush(file: DiskFile, stats: SizeAndTime): void {
    if (this.changedByOthers.has(file)) return;
    this.flushed.set(file.index, stateOf(stats));
    if (!this.unflushed.has(file) && !this.writesInProgress.has(file))
      this.expectedMtimes.set(file, stats.mtimeMs);
  }

  private beginWrite(file: DiskFile): void {
    this.expectedMtimes.delete(file);
    this.writesInProgress.set(file, (this.writesInProgress.get(file) ?? 0) + 1);
  }

  private endWrite(file: DiskFile): void {
    const others = (this.writesInProgress.get(file) ?? 1) - 1;
    if (others > 0) this.writesInProgress.set(file, others);
    else this.writesInProgress.delete(file);
    if (this.present.has(file)) this.unflushed.set(file, 'write');
  }

  private async withHandle(
    file: DiskFile,
    access: Access,
    work: (handle: FileHandle) => Promise<void>,
  ): Promise<void> {
    try {
      await this.pool.use(this, file.path, access, work);
    } catch (error) {
      if (error instanceof MustReplace) throw error;
      throw failure(`cannot ${access === 'read' ? 'read' : 'write'} ${file.path}`, error);
    }
  }
}

const TMPFS = 0x01021994;
/** The caller flushes each file anyway, so it need not wait long for a busy disk. */
const SYNC_TIMEOUT_MS = 30_000;

/**
 * Asks Linux to flush a whole filesystem at once, which saves a seek and a journal commit for each
 * of thousands of files. Node has no `syncfs`, so this runs `sync -f`, and ignores failure.
 */
async function syncFilesystem(path: string): Promise<void> {
  if (process.platform !== 'linux') return;
  try {
    if ((await statfs(path)).type === TMPFS) return;
    const { execFile } = await import('node:child_process');
    await new Promise((done) => {
      execFile('sync', ['-f', path], { timeout: SYNC_TIMEOUT_MS }, done);
    });
  } catch {
    // The flushes that follow report whatever is wrong.
  }
}
