import { rename } from 'node:fs/promises';
import { basename, join, sep } from 'node:path';
import { describeError, mapLimited } from '../../core/api/index.js';
import { Bitfield, judgePiece, swarmHash } from '../snark/api/index.js';
import type { CheckOptions, FileState, ProgressOptions, Ownership } from '../snark/api/index.js';
import type { PieceDigest, PrepareOptions, Storage, StorageRequest } from '../snark/api/index.js';
import { linksOf, makeExecutable, makeLink, intactLinks, type Link } from './attributes.js';
import type { FileStat } from './batch-jobs.js';
import { DownloadMarker } from './download-marker.js';
import { DataFiles, MustReplace } from './data-files.js';
import { hiddenPath, MANY_FILES, PARALLEL_CALLS, statFiles, statIfPresent } from './disk-file.js';
import type { DiskFile } from './disk-file.js';
import { TempNames } from './temp-names.js';
import { ExistingData } from './existing-data.js';
import { extentsOf, sliceChunks, totalLength, type Extent } from './extents.js';
import type { FilePool } from './file-pool.js';
import { TorrentFolders } from './folders.js';
import { hashPieces } from './hashing.js';
import { OperationLock } from './operation-lock.js';
import { preallocate } from './preallocate.js';
import { FileMove } from './move.js';
import type { DiskWorkers } from './workers.js';

/** The kernel has by now flushed any file that is older than this. */
const UNFLUSHED_MS = 120_000;
/** A write that spans at least this many files is done as one worker job. */
const BATCH_EXTENTS = 4;

/** A torrent as plain files. Each is created by its first write, and has holes until it is whole. */
export class FileStorage implements Storage {
  private readonly marker: DownloadMarker;
  private readonly folders: TorrentFolders;
  private readonly tempNames: TempNames;
  private readonly data: DataFiles;
  private readonly existing: ExistingData;
  private readonly lock = new OperationLock();
  private skipped: ReadonlySet<number> = new Set();
  private hasStatted = false;

  constructor(
    private readonly request: StorageRequest,
    private readonly files: readonly DiskFile[],
    pool: FilePool,
    private readonly workers: DiskWorkers,
    repairsInPlace: () => boolean,
  ) {
    this.marker = new DownloadMarker(request.dir, swarmHash(request.metainfo));
    this.folders = new TorrentFolders(request);
    this.tempNames = new TempNames(swarmHash(request.metainfo));
    this.data = new DataFiles(pool, this.folders, workers);
    const { marker, folders, tempNames, data } = this;
    this.existing = new ExistingData(request, {
      marker,
      folders,
      tempNames,
      data,
      repairsInPlace,
      isSkipped: ({ index }) => this.skipped.has(index),
      check: (pieces) => this.check({ pieces }),
    });
  }

  stat(): Promise<(FileState | null)[]> {
    return this.lock.run(async () => {
      const [all, latest] = await Promise.all([this.statAll(), this.marker.latestWriteTime()]);
      return this.files.map((file) => {
        const stats = all[file.index];
        if (!stats?.isFile) return null;
        const ours = this.data.isOurChange(file, stats, latest);
        const state = { size: stats.size, modifiedAt: stats.mtimeMs, ours };
        return stats.linkedTo ? { ...state, linkedTo: stats.linkedTo } : state;
      });
    });
  }

  async check({ pieces, signal, onProgress }: CheckOptions = {}): Promise<Bitfield> {
    const { metainfo } = this.request;
    const { geometry } = metainfo;
    const present = pieces?.copy() ?? Bitfield.full(geometry.pieceCount);
    const states = await this.stat();
    for (const file of this.files) {
      const state = states[file.index];
      const size = Math.min(file.length, state?.size ?? 0);
      const { first, end } = geometry.piecesOf({
        offset: file.offset + size,
        length: file.length - size,
      });
      for (let piece = first; piece < end; piece++) present.delete(piece);
      if (state && Date.now() - state.modifiedAt < UNFLUSHED_MS) this.data.markUnflushed(file);
    }
    const have = new Bitfield(geometry.pieceCount);
    const awaitingLayer = new Map<number, PieceDigest | null>();
    let checked = 0;
    await hashPieces(this.workers, {
      files: this.files,
      format: metainfo.format,
      geometry,
      signal,
      includes: (piece) => present.has(piece),
      onPiece: (piece, digest) => {
        const isRight = digest !== null && judgePiece(metainfo, piece, digest);
        if (isRight) have.add(piece);
        else if (isRight === undefined) awaitingLayer.set(piece, digest);
        onProgress?.(++checked / present.count);
      },
    });
    // A v2 piece needs its file's piece layer. Hashing a complete file has supplied that by now.
    for (const [piece, digest] of awaitingLayer)
      if (digest?.root && metainfo.layers?.matches(piece, digest.root)) have.add(piece);
    return have;
  }

  async prepare(have: Bitfield, options: PrepareOptions = {}): Promise<void> {
    const { skipped = new Set() } = options;
    await this.skip(skipped);
    await this.existing.findForeignFiles(this.files, await this.statAll(), have, options);
    if (!options.preallocate || have.complete) return;
    const stats = await this.statAll();
    const wanted = this.files
      .filter((file) => !skipped.has(file.index) && !this.existing.isForeign(file))
      .map((file) => ({ file, size: stats[file.index]?.size ?? 0 }));
    await preallocate(
      wanted,
      (file, position, zeros) => this.write(file.offset + position, [zeros]),
      options,
    );
  }

  /** Bytes that a skipped file shares with a wanted piece are kept in a hidden file. */
  skip(skipped: ReadonlySet<number>): Promise<void> {
    return this.lock.runExclusive(async () => {
      this.skipped = skipped;
      const toChange = this.files.filter(
        ({ index, path, finalPath, link }) => !link && skipped.has(index) === (path === finalPath),
      );
      if (toChange.length > 0) await this.data.closeAll();
      const unhidden: string[] = [];
      for (const file of toChange) {
        const exists = (await statIfPresent(file.path)) !== undefined;
        if (skipped.has(file.index)) {
          if (!exists) file.path = hiddenPath(this.request, file.index);
          continue;
        }
        await this.existing.makeWayFor(file);
        if (exists) {
          await this.folders.prepareFor(file.finalPath);
          await rename(file.path, file.finalPath);
          unhidden.push(file.path);
        }
        file.path = file.finalPath;
      }
      await this.folders.prune(unhidden);
    });
  }

  read(offset: number, into: Uint8Array): Promise<void> {
    return this.forExtents(
      extentsOf(this.files, offset, into.length),
      async ({ file, position, length }, at) => {
        const part = into.subarray(at, at + length);
        if (file) await this.data.read(file, position, part);
        else part.fill(0);
      },
    );
  }

  async write(offset: number, chunks: readonly Uint8Array[]): Promise<void> {
    const extents = extentsOf(this.files, offset, totalLength(chunks));
    for (;;) {
      try {
        await this.tryWrite(extents, chunks);
        // A slow disk can delay a write for so long that the marker no longer covers its time.
        await this.existing.renewMarker();
        return;
      } catch (error) {
        if (!(error instanceof MustReplace)) throw error;
        // The lock is exclusive, so that no read or write still uses a handle of the old file.
        await this.lock.runExclusive(() => this.existing.replace(error.file));
      }
    }
  }

  async flush(): Promise<Map<number, FileState>> {
    await this.lock.run(() => this.data.sync());
    const flushed = this.data.takeFlushed();
    if (flushed.size > 0) await this.existing.renewMarker();
    return flushed;
  }

  finish(have: Bitfield): Promise<void> {
    return this.lock.run(async () => {
      const empty = this.files.filter(
        ({ index, length, link }) => length === 0 && !link && !this.skipped.has(index),
      );
      await mapLimited(empty, PARALLEL_CALLS, async (file) => {
        if (!(await statIfPresent(file.path))) await this.data.write(file, 0, []);
      });
      await this.applyAttributes(have);
      await this.data.sync();
      await this.existing.finish(this.files, have);
    });
  }

  async move(target: StorageRequest, options: Ownership & ProgressOptions): Promise<void> {
    const targetOf = ({ index, path }: DiskFile): string =>
      path === hiddenPath(this.request, index)
        ? hiddenPath(target, index)
        : join(target.dir, target.metainfo.files[index]?.path ?? '');
    const targetMarker = new DownloadMarker(target.dir, swarmHash(target.metainfo)).path;
    await this.closeAndRecover([...this.files.map(targetOf), targetMarker]);
    const own = await this.existing.ownFiles(this.files, await this.statAll(), options.have);
    const pairs = await mapLimited(own, PARALLEL_CALLS, async (file) => ({
      from: file.path,
      to: targetOf(file),
      keep: options.shared.has(file.index) || Boolean(await this.folders.linkedFolderOf(file.path)),
    }));
    pairs.push({ from: this.marker.path, to: targetMarker, keep: false });
    const there = new TorrentFolders(target);
    // Links are created again and not moved, since a rename can change their relative targets.
    const links = await intactLinks(this.links());
    const leftover = await new FileMove(this.folders, there, this.tempNames, options).run(pairs);
    const reportLeftover = (why: unknown): void =>
      this.request.notice(`the data has moved, but an old copy remains: ${describeError(why)}`);
    if (leftover) reportLeftover(leftover);
    const oldLinks = links.filter(({ index }) => !options.shared.has(index));
    await this.folders.remove(oldLinks.map(({ path }) => path)).catch(reportLeftover);
    const moved = new Set(links.map(({ index }) => index));
    const finalPaths = target.metainfo.files.map(({ path }) => join(target.dir, path));
    for (const link of linksOf(target.metainfo.files, finalPaths))
      // After an interrupted move, the old links may be gone already.
      if (moved.has(link.index) || (link.text && options.have.complete))
        await makeLink(link, there).catch((error: unknown) => target.notice(describeError(error)));
  }

  async delete({ have, shared }: Ownership): Promise<void> {
    await this.closeAndRecover();
    const stats = await this.statAll();
    const own = await this.existing.ownFiles(this.files, stats, have);
    const kept = await this.existing.partlyForeign(own, stats, have);
    for (const { path } of kept)
      this.request.notice(`left in place ${path}, which holds content that is not the torrent's`);
    const all = [...own.filter((file) => !kept.has(file)), ...(await intactLinks(this.links()))];
    const paths = all.filter(({ index }) => !shared.has(index)).map(({ path }) => path);
    await this.folders.remove([...paths, this.marker.path]);
  }

  close(): Promise<void> {
    return this.lock.runExclusive(() => this.data.closeAll());
  }

  /** Cleans up after a move or copy that a crash interrupted, at our paths and at `others`. */
  private async closeAndRecover(others: readonly string[] = []): Promise<void> {
    await this.close();
    await this.marker.removeTemp();
    await this.tempNames.recover([
      ...this.files.map(({ path }) => path),
      this.marker.path,
      ...others,
    ]);
  }

  private links(): Link[] {
    return linksOf(
      this.request.metainfo.files,
      this.files.map(({ finalPath }) => finalPath),
    );
  }

  /** A failure is only a notice, since a disk without links or modes still holds all the data. */
  private async applyAttributes(have: Bitfield): Promise<void> {
    const { files, geometry } = this.request.metainfo;
    const isWanted = ({ index }: { index: number }): boolean => !this.skipped.has(index);
    const executables = this.files.filter((file) => {
      if (!files[file.index]?.executable || !isWanted(file)) return false;
      const { first, end } = geometry.piecesOf(file);
      return have.countIn({ first, end }) === end - first;
    });
    const failures: unknown[] = [];
    const note = (error: unknown): unknown => failures.push(error);
    await mapLimited(executables, PARALLEL_CALLS, ({ path }) => makeExecutable(path).catch(note));
    for (const link of this.links().filter(isWanted))
      await makeLink(link, this.folders).catch(note);
    if (failures.length === 0) return;
    const others = failures.length > 1 ? ` (and ${failures.length - 1} more)` : '';
    this.request.notice(describeError(failures[0]) + others);
  }

  private async statAll(): Promise<(FileStat | undefined)[]> {
    const isFirst = !this.hasStatted;
    this.hasStatted = true;
    const all = (await this.isRootAbsent())
      ? this.files.map(() => undefined)
      : await statFiles(this.files, this.workers);
    this.folders.forgetLinks();
    for (const file of this.files) {
      const found = all[file.index];
      if (!found?.isFile) continue;
      if (isFirst) this.data.recordExisting(file, found);
      const folder = await this.folders.linkedFolderOf(file.path);
      if (folder) found.linkedTo ??= join(folder, basename(file.path));
    }
    return all;
  }

  /** If the torrent's folder is absent, a new download of many files need not stat each one. */
  private async isRootAbsent(): Promise<boolean> {
    const { files, request } = this;
    const root = join(request.dir, request.metainfo.name, sep);
    if (files.length < MANY_FILES || !files.every(({ path }) => path.startsWith(root)))
      return false;
    return !(await statIfPresent(root));
  }

  private tryWrite(
    extents: readonly Extent<DiskFile>[],
    chunks: readonly Uint8Array[],
  ): Promise<void> {
    if (this.isBatchable(extents)) {
      return this.lock.run(() =>
        this.data.writeBatch(extents, chunks, () => this.existing.ensureMarker()),
      );
    }
    return this.forExtents(extents, ({ file, position, length }, at) =>
      file ? this.writeTo(file, position, sliceChunks(chunks, at, at + length)) : Promise.resolve(),
    );
  }

  private async writeTo(
    file: DiskFile,
    position: number,
    chunks: readonly Uint8Array[],
  ): Promise<void> {
    if (await this.existing.beforeWrite(file, position, chunks))
      await this.data.write(file, position, chunks);
  }

  private isBatchable(extents: readonly Extent<DiskFile>[]): boolean {
    if (extents.length < BATCH_EXTENTS || this.files.length < MANY_FILES) return false;
    return !extents.some(({ file }) => file && this.existing.isForeign(file));
  }

  /** `at` is the extent's position within the range. */
  private forExtents(
    extents: readonly Extent<DiskFile>[],
    work: (extent: Extent<DiskFile>, at: number) => Promise<void>,
  ): Promise<void> {
    const [only, second] = extents;
    if (only && !second) return this.lock.run(() => work(only, 0));
    return this.lock.run(async () => {
      let end = 0;
      await mapLimited(extents, PARALLEL_CALLS, (extent) =>
        work(extent, (end += extent.length) - extent.length),
      );
    });
  }
}
