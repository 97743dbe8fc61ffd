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
  /** Download missing files again, instead of failing until they come back. */
  acceptLoss: boolean;
  check(options: Pick<CheckOptions, 'pieces'>): Promise<Bitfield>;
}

/** A torrent's open storage and verified pieces. It compares the files with the record. */
export class OpenData {
  readonly have: Bitfield;
  /** Each piece's priority, taken from the files that it covers. */
  priorities: Int8Array;
  private isTouched = false;
  /** The pieces and the file stamps of the last checkpoint. The stamps are valid only for these. */
  private recorded: Bitfield;
  private stamps: Stamps;

  constructor(
    private readonly record: TorrentRecord,
    /** The metainfo, with the paths that its files have on disk. */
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

  /** Whether some file was longer than the torrent says at the last checkpoint. */
  get hasLongerFile(): boolean {
    return this.metainfo.files.some(({ length }, at) => (this.stamps[at]?.size ?? 0) > length);
  }

  /** Whether pieces have been written, or priorities changed, since the last `finish`. */
  get touched(): boolean {
    return this.isTouched;
  }

  prioritiesChanged(): void {
    this.isTouched = true;
    this.priorities = recount(this.record, this.metainfo, this.have);
  }

  finish(): Promise<void> {
    this.isTouched = false;
    return this.storage.finish(this.have);
  }

  gotPiece(piece: number): void {
    const size = this.metainfo.geometry.sizeOf(piece);
    this.isTouched = true;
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

  /** The pieces that prove files to be ours. In an unchecked folder, changed files have none. */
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
    // A complete file may only have been touched or copied, so its hashes decide.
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

  /** Accepts the times that a move to FAT has rounded, so that those files need no check. */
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

  /** Returns a Fault if files that hold wanted pieces have gone. */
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

  /** Whether someone else has changed or replaced one of the files. It reads no data. */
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
    const suspect = everything ? Bitfield.full(have.size) : new Bitfield(have.size);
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
        if (!isOurs || !have.has(piece)) suspect.add(piece);
    }
    if (suspect.count === 0 && changed.length === 0) return 0;
    const found = states.some(Boolean)
      ? await options.check({ pieces: suspect })
      : new Bitfield(have.size);
    const lost = new Bitfield(have.size);
    suspect.forEach((piece) => {
      if (found.has(piece)) have.add(piece);
      else if (have.has(piece)) lost.add(piece);
    });
    lost.forEach((piece) => have.delete(piece));
    // A first check has no stamps to compare with, so it marks no file as edited.
    const byOthers = new Set(
      record.stamps === null ? [] : changed.flatMap(({ index, isOurs }) => (isOurs ? [] : index)),
    );
    const known = new Set(record.edited);
    record.edited = files.flatMap((file, index) => {
      const pieces = geometry.piecesOf(file);
      if (!states[index] || have.countIn(pieces) === pieces.end - pieces.first) return [];
      const isCorrupt = options.everything && lost.countIn(pieces) > 0;
      return known.has(index) || byOthers.has(index) || isCorrupt ? index : [];
    });
    this.stamps = states;
    this.priorities = recount(record, metainfo, have);
    await this.checkpoint();
    return lost.count;
  }

  /** Flushes, and only then lets the record claim the pieces that were written before the flush. */
  async checkpoint(): Promise<void> {
    const written = this.have.copy();
    const flushed = await this.storage.flush();
    for (const [index, state] of flushed) this.stamps[index] = state;
    // The storage backs up an edited file before writing to it, so the mark is no longer needed.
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
