import { dirname, join, sep } from 'node:path';
import { plural } from '../../../core/api/index.js';
import { Bitfield } from '../api/bitfield.js';
import type { CheckOptions, FileState, Storage } from '../api/storage.js';
import type { Metainfo, TorrentFile } from '../metainfo/metainfo.js';
import { SKIPPED } from '../swarm/piece-map.js';
import { Fault } from './fault.js';
import { piecePriorities, priorityOf } from './layout.js';
import type { TorrentRecord } from './record.js';
import { decodeStamps, encodeStamps, isRoundedCopy, isSameStamp, type Stamps } from './stamps.js';

export function recordedPieces({ have }: TorrentRecord, { geometry }: Metainfo): Bitfield {
  const { pieceCount } = geometry;
  return have === ''
    ? new Bitfield(pieceCount)
    : Bitfield.from(Buffer.from(have, 'base64'), pieceCount);
}

/** Brings the record's byte counts up to date, and returns the priority of each piece. */
export function recount(record: TorrentRecord, metainfo: Metainfo, have: Bitfield): Int8Array {
  const priorities = piecePriorities(metainfo, record.priorities);
  record.wanted = record.left = record.lacking = 0;
  priorities.forEach((priority, piece) => {
    const size = metainfo.geometry.sizeOf(piece);
    const lacking = have.has(piece) ? 0 : size;
    record.lacking += lacking;
    if (priority === SKIPPED) return;
    record.wanted += size;
    record.left += lacking;
  });
  if (record.left > 0 && record.phase === 'finished') record.phase = 'new';
  return priorities;
}

export interface ReconcileOptions {
  /** Hash everything, and not just what may have changed. */
  everything: boolean;
  /** Files that have gone are to be fetched again, and not waited for. */
  acceptLoss: boolean;
  check(options: Pick<CheckOptions, 'pieces'>): Promise<Bitfield>;
}

/** A torrent's open data, and how it stands to what the record says of it. */
export class OpenData {
  readonly have: Bitfield;
  /** The user's, for each piece. */
  priorities: Int8Array;
  /** Pieces have been written since the storage was last told to finish. */
  touched = false;
  /** The pieces and stamps as last recorded. They belong together. */
  private recorded: Bitfield;
  private stamps: Stamps;

  constructor(
    private readonly record: TorrentRecord,
    /** With the paths that its files have on disk. */
    readonly metainfo: Metainfo,
    readonly storage: Storage,
  ) {
    this.recorded = recordedPieces(record, metainfo);
    this.have = this.recorded.copy();
    this.stamps = decodeStamps(record.stamps ?? '');
    this.priorities = recount(record, metainfo, this.have);
  }

  get unsaved(): boolean {
    return this.have.count !== this.recorded.count;
  }

  /** As last recorded, some file is longer than in the torrent. */
  get hasLongerFile(): boolean {
    return this.metainfo.files.some(({ length }, at) => (this.stamps[at]?.size ?? 0) > length);
  }

  recount(): void {
    this.priorities = recount(this.record, this.metainfo, this.have);
  }

  gotPiece(piece: number): void {
    const size = this.metainfo.geometry.sizeOf(piece);
    this.touched = true;
    this.record.lacking -= size;
    if (this.priorities[piece] !== SKIPPED) this.record.left -= size;
  }

  /** Whether these files are all there, verified, and of the right length. */
  holdsWhole(indexes: ReadonlySet<number>): boolean {
    return this.metainfo.files.every(
      (file, index) =>
        !indexes.has(index) ||
        (this.isRecordedWhole(file) && (this.stamps[index]?.size ?? 0) === file.length),
    );
  }

  /** The pieces that show files to be ours. In a folder not yet checked, a name proves nothing. */
  async provenPieces(): Promise<Bitfield> {
    if (!this.record.unchecked) return this.have;
    const { files, geometry } = this.metainfo;
    const [states, have] = [await this.storage.stat(), this.have.copy()];
    files.forEach((file, index) => {
      if (!states[index] || isSameStamp(states[index], this.stamps[index])) return;
      const { first, end } = geometry.piecesOf(file);
      for (let piece = first; piece < end; piece++) have.delete(piece);
    });
    return have;
  }

  /** The files that someone else has changed or put there, and that a removal must leave. */
  async changedByOthers(): Promise<Set<number>> {
    const { files, geometry } = this.metainfo;
    const states = await this.storage.stat();
    const changed = new Set(this.record.edited.filter((index) => states[index]));
    // One that was whole may only have been touched or copied, which its hashes tell.
    const pieces = new Bitfield(geometry.pieceCount);
    const ourWrites = await this.ourWrites(states);
    const toHash = files.flatMap((file, index) => {
      const state = states[index];
      if (!state?.size || isSameStamp(state, this.stamps[index])) return [];
      if (ourWrites.has(index)) return [];
      changed.add(index);
      if (!this.isRecordedWhole(file) || state.size !== file.length) return [];
      const { first, end } = geometry.piecesOf(file);
      for (let piece = first; piece < end; piece++) pieces.add(piece);
      return { index, first, end };
    });
    const good = toHash.length > 0 ? await this.storage.check({ pieces }) : pieces;
    for (const { index, first, end } of toHash)
      if (good.countIn({ first, end }) === end - first) changed.delete(index);
    return changed;
  }

  /** After a move to a disk that rounds files' times, spares the files a check. `before` is from `stat`. */
  async followMove(before: Stamps): Promise<void> {
    const after = await this.storage.stat();
    this.stamps = this.stamps.map((stamp, index) =>
      isSameStamp(stamp, before[index]) && isRoundedCopy(after[index], stamp)
        ? (after[index] ?? null)
        : stamp,
    );
    if (this.record.stamps !== null) this.record.stamps = encodeStamps(this.stamps);
    this.noteLinks(after);
  }

  /** A Fault if files that hold wanted pieces have gone. */
  findMissing(states: Stamps): Fault | undefined {
    const { files } = this.metainfo;
    const gone = files.filter(
      (file, index) =>
        !states[index] &&
        priorityOf(this.record.priorities, index) !== 'skip' &&
        this.recordedIn(file) > 0,
    );
    const [first] = gone;
    if (!first) return undefined;
    const isAll = states.every((state) => !state);
    const path = join(this.record.location, isAll ? this.metainfo.name : first.path);
    const others =
      isAll || gone.length === 1
        ? ''
        : `, and so ${gone.length === 2 ? 'is' : 'are'} ${plural(gone.length - 1, 'more file')}`;
    return new Fault('missing', `${path} is missing${others}`);
  }

  /** Whether someone else has touched one of its files, or made one in its place. Reads no data. */
  async hasChanged(): Promise<boolean> {
    const states = await this.storage.stat();
    this.noteLinks(states);
    return this.metainfo.files.some((file, index) => {
      const [state, stamp] = [states[index], this.stamps[index]];
      if (isSameStamp(state, stamp)) return false;
      if (this.recordedIn(file) === 0) return state?.ours === false && file.length > 0;
      return this.isRecordedWhole(file) || !this.isOurGrowth(state, stamp);
    });
  }

  /** Hashes what may have changed since the record was saved, and returns the pieces lost. */
  async reconcile(options: ReconcileOptions): Promise<number> {
    const { record, metainfo, have } = this;
    const { geometry, files } = metainfo;
    const states = await this.storage.stat();
    this.noteLinks(states);
    const missing = options.acceptLoss ? undefined : this.findMissing(states);
    if (missing) throw missing;
    const everything = options.everything || record.stamps === null;
    const doubted = everything ? Bitfield.full(have.size) : new Bitfield(have.size);
    const ourWrites = await this.ourWrites(states);
    const changed = files.flatMap((file, index) =>
      isSameStamp(states[index], this.stamps[index])
        ? []
        : { file, index, isOurs: ourWrites.has(index) },
    );
    for (const { file, isOurs } of changed) {
      // After a crash, our own writes can only have added pieces.
      const { first, end } = geometry.piecesOf(file);
      for (let piece = first; piece < end; piece++)
        if (!isOurs || !have.has(piece)) doubted.add(piece);
    }
    if (doubted.count === 0 && changed.length === 0) return 0;
    const found = states.some(Boolean)
      ? await options.check({ pieces: doubted })
      : new Bitfield(have.size);
    const lost = new Bitfield(have.size);
    doubted.forEach((piece) => {
      if (found.has(piece)) have.add(piece);
      else if (have.has(piece)) lost.add(piece);
    });
    lost.forEach((piece) => have.delete(piece));
    // At a first check nothing is known to have changed, and the storage tells what is ours.
    const byOthers = new Set(
      record.stamps === null ? [] : changed.flatMap(({ index, isOurs }) => (isOurs ? [] : index)),
    );
    const known = new Set(record.edited);
    record.edited = files.flatMap((file, index) => {
      const pieces = geometry.piecesOf(file);
      if (!states[index] || have.countIn(pieces) === pieces.end - pieces.first) return [];
      const hasRotted = options.everything && lost.countIn(pieces) > 0;
      return known.has(index) || byOthers.has(index) || hasRotted ? index : [];
    });
    this.stamps = states;
    this.recount();
    await this.checkpoint();
    return lost.count;
  }

  /** Flushes, and only then lets the record claim the pieces that were written before the flush. */
  async checkpoint(): Promise<void> {
    const written = this.have.copy();
    const flushed = await this.storage.flush();
    for (const [index, state] of flushed) this.stamps[index] = state;
    // The storage kept what an edited file held before it wrote to it.
    if (this.record.edited.some((index) => flushed.has(index)))
      this.record.edited = this.record.edited.filter((index) => !flushed.has(index));
    this.recorded = written;
    this.record.locationSeen ||= written.count > 0;
    this.record.have = Buffer.from(written.bytes).toString('base64');
    this.record.stamps = encodeStamps(this.stamps);
  }

  private noteLinks(states: Stamps): void {
    let common: string | undefined;
    for (const state of states) {
      const path = state?.linkedTo;
      if (path === undefined) continue;
      common ??= path;
      while (path !== common && !path.startsWith(join(common, sep)) && dirname(common) !== common)
        common = dirname(common);
    }
    this.record.linksInto = common;
  }

  /**
   * The files that differ from their stamps only because we wrote to them before a crash. Times alone
   * cannot tell that from a file put there just after it, so the first and last recorded piece of
   * each are hashed too.
   */
  private async ourWrites(states: Stamps): Promise<Set<number>> {
    if (!this.record.writing) return new Set();
    const { files, geometry } = this.metainfo;
    const pieces = new Bitfield(geometry.pieceCount);
    const grown = files.flatMap((file, index) => {
      const [state, stamp] = [states[index], this.stamps[index]];
      if (isSameStamp(state, stamp) || this.isRecordedWhole(file)) return [];
      if (!this.isOurGrowth(state, stamp)) return [];
      const { first, end } = geometry.piecesOf(file);
      const all = Array.from({ length: end - first }, (_, at) => first + at);
      const isRecorded = (piece: number): boolean => this.recorded.has(piece);
      const samples = [all.find(isRecorded), all.findLast(isRecorded)].flatMap((it) => it ?? []);
      for (const piece of samples) pieces.add(piece);
      return { index, samples };
    });
    const good = pieces.count > 0 ? await this.storage.check({ pieces }) : pieces;
    const intact = grown.filter(({ samples }) => samples.every((piece) => good.has(piece)));
    return new Set(intact.map(({ index }) => index));
  }

  private isOurGrowth(
    state: FileState | null | undefined,
    stamp: FileState | null | undefined,
  ): boolean {
    return (
      state?.ours === true &&
      state.size >= (stamp?.size ?? 0) &&
      state.modifiedAt >= (stamp?.modifiedAt ?? 0)
    );
  }

  private recordedIn(file: TorrentFile): number {
    return this.recorded.countIn(this.metainfo.geometry.piecesOf(file));
  }

  private isRecordedWhole(file: TorrentFile): boolean {
    const { first, end } = this.metainfo.geometry.piecesOf(file);
    return this.recordedIn(file) === end - first;
  }
}
