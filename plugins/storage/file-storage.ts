import { rename } from 'node:fs/promises';
import { basename, join, sep } from 'node:path';
import { describeError, mapLimited } from '../../core/api/index.js';
import { Bitfield, judgePiece, swarmHash } from '../snark/api/index.js';
import type { CheckOptions, FileState, LongWork, Ownership } from '../snark/api/index.js';
import type { PieceDigest, PrepareOptions, Storage, StorageRequest } from '../snark/api/index.js';
import { linksOf, makeExecutable, makeLink, standingLinks, type Link } from './attributes.js';
import type { Found } from './batch-jobs.js';
import { Claim } from './claim.js';
import { DataFiles, MustReplace } from './data-files.js';
import { hiddenPath, MANY_FILES, PARALLEL_CALLS, statFiles, statIfPresent } from './disk-file.js';
import type { DiskFile } from './disk-file.js';
import { Drafts } from './drafts.js';
import { ExistingData } from './existing-data.js';
import { extentsOf, sliceChunks, totalLength, type Extent } from './extents.js';
import type { FilePool } from './file-pool.js';
import { Folders } from './folders.js';
import { hashPieces } from './hashing.js';
import { Operations } from './operations.js';
import { preallocate } from './preallocate.js';
import { Move } from './relocate.js';
import type { Workers } from './workers.js';

/** The kernel has written out anything older by itself. */
const UNFLUSHED_MS = 120_000;
/** A write across this many files goes to a worker whole. */
const BATCH_EXTENTS = 4;

/** A torrent as plain files. Each is created by its first write, and has holes until it is whole. */
export class FileStorage implements Storage {
  private readonly claim: Claim;
  private readonly folders: Folders;
  private readonly drafts: Drafts;
  private readonly data: DataFiles;
  private readonly existing: ExistingData;
  private readonly operations = new Operations();
  private skipped: ReadonlySet<number> = new Set();
  private surveyed = false;

  constructor(
    private readonly request: StorageRequest,
    private readonly files: readonly DiskFile[],
    pool: FilePool,
    private readonly workers: Workers,
    repairsInPlace: () => boolean,
  ) {
    this.claim = new Claim(request.dir, swarmHash(request.metainfo));
    this.folders = new Folders(request);
    this.drafts = new Drafts(swarmHash(request.metainfo));
    this.data = new DataFiles(pool, this.folders, workers);
    const { claim, folders, drafts, data } = this;
    this.existing = new ExistingData(request, {
      claim,
      folders,
      drafts,
      data,
      repairsInPlace,
      isSkipped: ({ index }) => this.skipped.has(index),
      check: (pieces) => this.check({ pieces }),
    });
  }

  stat(): Promise<(FileState | null)[]> {
    return this.operations.run(async () => {
      const [all, leaseEnd] = await Promise.all([this.statAll(), this.claim.leaseEnd()]);
      return this.files.map((file) => {
        const stats = all[file.index];
        if (!stats?.isFile) return null;
        const ours = this.data.accountsFor(file, stats, leaseEnd);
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
      if (state && Date.now() - state.modifiedAt < UNFLUSHED_MS) this.data.distrust(file);
    }
    const have = new Bitfield(geometry.pieceCount);
    const unjudged = new Map<number, PieceDigest | null>();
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
        else if (isRight === undefined) unjudged.set(piece, digest);
        onProgress?.(++checked / present.count);
      },
    });
    // A whole v2 file has given its own piece layer by now.
    for (const [piece, digest] of unjudged)
      if (digest?.root && metainfo.layers?.matches(piece, digest.root)) have.add(piece);
    return have;
  }

  async prepare(have: Bitfield, options: PrepareOptions = {}): Promise<void> {
    const { skipped = new Set() } = options;
    await this.skip(skipped);
    await this.existing.survey(this.files, await this.statAll(), have, options);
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

  /** What a skipped file shares with a wanted piece goes to a hidden file, until it is wanted too. */
  skip(skipped: ReadonlySet<number>): Promise<void> {
    return this.operations.runAlone(async () => {
      this.skipped = skipped;
      const toChange = this.files.filter(
        ({ index, path, home, link }) => !link && skipped.has(index) === (path === home),
      );
      if (toChange.length > 0) await this.data.closeAll();
      const uncovered: string[] = [];
      for (const file of toChange) {
        const exists = (await statIfPresent(file.path)) !== undefined;
        if (skipped.has(file.index)) {
          if (!exists) file.path = hiddenPath(this.request, file.index);
          continue;
        }
        await this.existing.makeWayFor(file);
        if (exists) {
          await this.folders.prepareFor(file.home);
          await rename(file.path, file.home);
          uncovered.push(file.path);
        }
        file.path = file.home;
      }
      await this.folders.prune(uncovered);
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
        return;
      } catch (error) {
        if (!(error instanceof MustReplace)) throw error;
        // Alone, so that no read or write goes on through a handle of the old file.
        await this.operations.runAlone(() => this.existing.replace(error.file));
      }
    }
  }

  async flush(): Promise<Map<number, FileState>> {
    await this.operations.run(() => this.data.sync());
    const flushed = this.data.takeFlushed();
    if (flushed.size > 0) await this.existing.renewClaim();
    return flushed;
  }

  finish(have: Bitfield): Promise<void> {
    return this.operations.run(async () => {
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

  async move(target: StorageRequest, options: Ownership & LongWork): Promise<void> {
    const targetOf = ({ index, path }: DiskFile): string =>
      path === hiddenPath(this.request, index)
        ? hiddenPath(target, index)
        : join(target.dir, target.metainfo.files[index]?.path ?? '');
    const targetClaim = new Claim(target.dir, swarmHash(target.metainfo)).path;
    await this.closeAndRecover([...this.files.map(targetOf), targetClaim]);
    const own = await this.existing.own(this.files, await this.statAll(), options.have);
    const pairs = await mapLimited(own, PARALLEL_CALLS, async (file) => ({
      from: file.path,
      to: targetOf(file),
      keep: options.shared.has(file.index) || Boolean(await this.folders.linkedFolderOf(file.path)),
    }));
    pairs.push({ from: this.claim.path, to: targetClaim, keep: false });
    const there = new Folders(target);
    // Links are made anew, since a rename can change what they must say.
    const links = await standingLinks(this.links());
    const leftover = await new Move(this.folders, there, this.drafts, options).run(pairs);
    const tellOfLeftover = (why: unknown): void =>
      this.request.notice(`the data has moved, but an old copy remains: ${describeError(why)}`);
    if (leftover) tellOfLeftover(leftover);
    const oldLinks = links.filter(({ index }) => !options.shared.has(index));
    await this.folders.remove(oldLinks.map(({ path }) => path)).catch(tellOfLeftover);
    const moved = new Set(links.map(({ index }) => index));
    const homes = target.metainfo.files.map(({ path }) => join(target.dir, path));
    for (const link of linksOf(target.metainfo.files, homes))
      // After a move that was cut short, the old ones may be gone already.
      if (moved.has(link.index) || (link.text && options.have.complete))
        await makeLink(link, there).catch((error: unknown) => target.notice(describeError(error)));
  }

  async delete({ have, shared }: Ownership): Promise<void> {
    await this.closeAndRecover();
    const stats = await this.statAll();
    const own = await this.existing.own(this.files, stats, have);
    const kept = await this.existing.partlyForeign(own, stats, have);
    for (const { path } of kept)
      this.request.notice(`left in place ${path}, which holds content that is not the torrent's`);
    const all = [...own.filter((file) => !kept.has(file)), ...(await standingLinks(this.links()))];
    const paths = all.filter(({ index }) => !shared.has(index)).map(({ path }) => path);
    await this.folders.remove([...paths, this.claim.path]);
  }

  close(): Promise<void> {
    return this.operations.runAlone(() => this.data.closeAll());
  }

  /** Clears up after a move or a copy that a crash cut short, here and at the other paths. */
  private async closeAndRecover(others: readonly string[] = []): Promise<void> {
    await this.close();
    await this.claim.dropDraft();
    await this.drafts.recover([...this.files.map(({ path }) => path), this.claim.path, ...others]);
  }

  private links(): Link[] {
    return linksOf(
      this.request.metainfo.files,
      this.files.map(({ home }) => home),
    );
  }

  /** A disk that knows neither links nor modes still holds the data, so failures are only told. */
  private async applyAttributes(have: Bitfield): Promise<void> {
    const { files, geometry } = this.request.metainfo;
    const isWanted = ({ index }: { index: number }): boolean => !this.skipped.has(index);
    const programs = this.files.filter((file) => {
      if (!files[file.index]?.executable || !isWanted(file)) return false;
      const { first, end } = geometry.piecesOf(file);
      return have.countIn({ first, end }) === end - first;
    });
    const failures: unknown[] = [];
    const note = (error: unknown): unknown => failures.push(error);
    await mapLimited(programs, PARALLEL_CALLS, ({ path }) => makeExecutable(path).catch(note));
    for (const link of this.links().filter(isWanted))
      await makeLink(link, this.folders).catch(note);
    if (failures.length === 0) return;
    const others = failures.length > 1 ? ` (and ${failures.length - 1} more)` : '';
    this.request.notice(describeError(failures[0]) + others);
  }

  private async statAll(): Promise<(Found | undefined)[]> {
    const isFirst = !this.surveyed;
    this.surveyed = true;
    const all = (await this.isPlainlyAbsent())
      ? this.files.map(() => undefined)
      : await statFiles(this.files, this.workers);
    this.folders.forgetLinks();
    for (const file of this.files) {
      const found = all[file.index];
      if (!found?.isFile) continue;
      if (isFirst) this.data.found(file, found);
      const folder = await this.folders.linkedFolderOf(file.path);
      if (folder) found.linkedTo ??= join(folder, basename(file.path));
    }
    return all;
  }

  /** Spares a new download of many files a look at each of them. */
  private async isPlainlyAbsent(): Promise<boolean> {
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
      return this.operations.run(() =>
        this.data.writeBatch(extents, chunks, () => this.existing.stakeClaim()),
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
    if (only && !second) return this.operations.run(() => work(only, 0));
    return this.operations.run(async () => {
      let end = 0;
      await mapLimited(extents, PARALLEL_CALLS, (extent) =>
        work(extent, (end += extent.length) - extent.length),
      );
    });
  }
}
