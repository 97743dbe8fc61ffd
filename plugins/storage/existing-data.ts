import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { describeError, errorCode, failure, oneAtATime } from '../../core/api/index.js';
import type { Bitfield, PrepareOptions, StorageRequest } from '../snark/api/index.js';
import type { FileStat } from './batch-jobs.js';
import type { DownloadMarker } from './download-marker.js';
import { holdsOnlyZeros, withFile } from './copy.js';
import { MustReplace, type DataFiles } from './data-files.js';
import { COARSE_TIME_MS, exists, hiddenPath, statIfPresent, type DiskFile } from './disk-file.js';
import type { TempNames } from './temp-names.js';
import { readFully } from './file-io.js';
import { linkedFolderError, type TorrentFolders } from './folders.js';
import { filledPieces, onlyFillsHoles } from './holes.js';
import { replaceWithCopy, setAside } from './set-aside.js';

/** A file with content that this download did not write. */
interface ForeignFile {
  size: number;
  isSymbolicLink: boolean;
  /** The file holds some of the torrent's pieces, so the download needs its content. */
  isNeeded: boolean;
  /** The file may be an unfinished download, whose runs of zeros are parts not yet received. */
  hasHoles: boolean;
  /** Another torrent uses the file with its present content. */
  isShared: boolean;
  isAllZeros?: Promise<boolean>;
}

interface ExistingDataInputs {
  marker: DownloadMarker;
  folders: TorrentFolders;
  tempNames: TempNames;
  data: DataFiles;
  repairsInPlace: () => boolean;
  isSkipped: (file: DiskFile) => boolean;
  /** Hashes these pieces, and returns the good ones. */
  check: (pieces: Bitfield) => Promise<Bitfield>;
}

/**
 * Keeps a download from harming files that were already in its folder. A write to such a foreign
 * file is compared with its content. If the write would change anything but a hole, the file is
 * first set aside as NAME.old.EXT.
 */
export class ExistingData {
  private readonly foreign = new Map<DiskFile, ForeignFile>();
  /** Files whose last write was held back, because they differ from the torrent. */
  private readonly differing = new Set<DiskFile>();
  private readonly markerWrites = oneAtATime();
  private markerWritten: Promise<void> | undefined;
  private reserveBytes = 0;

  constructor(
    private readonly request: StorageRequest,
    private readonly inputs: ExistingDataInputs,
  ) {}

  /** Finds the foreign files, and sets aside those that are longer than in the torrent. */
  async findForeignFiles(
    files: readonly DiskFile[],
    stats: (FileStat | undefined)[],
    have: Bitfield,
    { edited, shared, reserveBytes = 0 }: PrepareOptions,
  ): Promise<void> {
    this.reserveBytes = reserveBytes;
    const { isUnfinished, isOurs } = await this.readMarker(have);
    for (const file of files) {
      const found = stats[file.index];
      if (!found) continue;
      if (!found.isFile) {
        throw new Error(`${file.path} is not a file; move it or choose another folder`);
      }
      const isNeeded = this.holdsGoodPiece(file, have);
      const isEdited = edited?.has(file.index) === true;
      const isShared = shared?.has(file.index) === true && !isEdited;
      if (found.size > file.length) {
        if (!isNeeded && (await this.hideIfSkipped(file))) continue;
        if (isShared) throw sharedFileError(file);
        await this.setAsideForWrite(file, isNeeded, 'is longer than in the torrent');
      } else if (found.size > 0 && (isEdited || found.linkedTo || !(await isOurs(file, found)))) {
        const hasHoles = isNeeded && (isUnfinished || !isEdited);
        const isSymbolicLink = found.linkedTo !== undefined;
        this.foreign.set(file, { size: found.size, isSymbolicLink, isNeeded, hasHoles, isShared });
      }
    }
  }

  /** The files that are the torrent's to move or delete. */
  async ownFiles(
    files: readonly DiskFile[],
    stats: (FileStat | undefined)[],
    have: Bitfield,
  ): Promise<DiskFile[]> {
    const { isOurs } = await this.readMarker(have);
    const own: DiskFile[] = [];
    for (const file of files) {
      const found = stats[file.index];
      if (!found?.isFile || found.size > file.length) continue;
      if (found.size === 0 || this.holdsGoodPiece(file, have) || (await isOurs(file, found)))
        own.push(file);
    }
    return own;
  }

  /** The files that were there before the download, and hold other content beside good pieces. */
  async partlyForeign(
    files: readonly DiskFile[],
    stats: (FileStat | undefined)[],
    have: Bitfield,
  ): Promise<Set<DiskFile>> {
    const { isOurs } = await this.readMarker(have);
    const partly = new Set<DiskFile>();
    for (const file of files) {
      const found = stats[file.index];
      // Removing a link destroys nothing.
      if (!found || found.linkedTo || (await isOurs(file, found))) continue;
      if (await this.holdsForeignPiece(file, found, have)) partly.add(file);
    }
    return partly;
  }

  isForeign(file: DiskFile): boolean {
    return this.foreign.has(file);
  }

  /** Before a hidden file gets its real name, sets aside any other file with that name. */
  async makeWayFor(file: DiskFile): Promise<void> {
    if (await statIfPresent(file.finalPath))
      await this.setAsideForWrite({ ...file, path: file.finalPath }, false, 'is in the way');
  }

  /** Creates or touches the marker. A write to a file that is not foreign needs nothing more. */
  async ensureMarker(): Promise<void> {
    await (this.markerWritten ??= this.writeMarker());
    await this.inputs.marker.renew();
  }

  /** Call this after a write or a flush, so that even a slow write is older than the marker. */
  async renewMarker(): Promise<void> {
    if (this.markerWritten) await this.inputs.marker.renew();
  }

  /**
   * Returns whether the write is needed. It is not if the file holds those bytes already.
   * Throws MustReplace if it would destroy something.
   */
  async beforeWrite(
    file: DiskFile,
    position: number,
    chunks: readonly Uint8Array[],
  ): Promise<boolean> {
    await this.ensureMarker();
    const state = this.foreign.get(file);
    if (!state) return true;
    const bytes = Buffer.concat(chunks);
    const existing = Buffer.alloc(Math.max(0, Math.min(bytes.length, state.size - position)));
    await withFile(file.path, 'r', (handle) => readFully(handle, existing, position));
    if (existing.equals(bytes)) {
      state.isNeeded = true;
      return false;
    }
    if (state.isShared) throw sharedFileError(file);
    if (!state.isSymbolicLink && (await this.isHarmless(file, state, position, [existing, bytes])))
      return true;
    // Another write may have replaced the file meanwhile.
    if (!this.foreign.has(file)) return true;
    this.differing.add(file);
    throw new MustReplace(file);
  }

  /** Handles a MustReplace error. The caller must hold the storage's lock exclusively. */
  async replace(file: DiskFile): Promise<void> {
    const state = this.foreign.get(file);
    if (this.differing.delete(file) && state) {
      if (!state.isNeeded && (await this.hideIfSkipped(file))) return;
      await this.setAsideForWrite(file, state.isNeeded, 'differs from the torrent');
    } else if (await this.inputs.data.isHardLinked(file))
      await this.setAsideForWrite(file, true, 'has other hard links');
    else return;
    await this.adopt(file);
  }

  /** Removes the marker, unless it is the only sign that a file with no good piece is ours. */
  async finish(files: readonly DiskFile[], have: Bitfield): Promise<void> {
    for (const file of files) {
      if (file.length > 0 && !this.holdsGoodPiece(file, have) && (await exists(file.path))) return;
    }
    if (this.markerWritten ?? (await this.inputs.marker.read())) await this.inputs.marker.remove();
    this.markerWritten = undefined;
  }

  private holdsGoodPiece(file: DiskFile, have: Bitfield): boolean {
    return have.countIn(this.request.metainfo.geometry.piecesOf(file)) > 0;
  }

  private async holdsForeignPiece(
    file: DiskFile,
    found: FileStat,
    have: Bitfield,
  ): Promise<boolean> {
    const filled = await filledPieces(this.request.metainfo, file, found.size, have);
    return filled !== undefined && (await this.inputs.check(filled)).count < filled.count;
  }

  private async readMarker(have: Bitfield) {
    const { marker } = this.inputs;
    const [content, latestWriteTime] = await Promise.all([marker.read(), marker.latestWriteTime()]);
    const earliestWriteTime = (content?.since ?? -Infinity) - COARSE_TIME_MS;
    const isOurs = async (file: DiskFile, found: FileStat): Promise<boolean> => {
      if (content?.unproven.has(file.index) !== false) return false;
      if (found.mtimeMs < earliestWriteTime || found.mtimeMs > latestWriteTime) return false;
      // Our file may have been replaced since the marker was written, so its content is checked
      // too.
      return this.holdsGoodPiece(file, have) || !(await this.holdsForeignPiece(file, found, have));
    };
    return { isUnfinished: content !== undefined, isOurs };
  }

  /** Sends a skipped file's bytes to a hidden file, so that the foreign file can stay as it is. */
  private async hideIfSkipped(file: DiskFile): Promise<boolean> {
    const { data, isSkipped } = this.inputs;
    if (!isSkipped(file) || file.path !== file.finalPath) return false;
    await data.closeAll();
    file.path = hiddenPath(this.request, file.index);
    data.replaced(file);
    this.foreign.delete(file);
    return true;
  }

  private writeMarker(): Promise<void> {
    const { marker, folders } = this.inputs;
    return this.markerWrites(async () => {
      await folders.prepareFor(marker.path);
      await marker.write([...this.foreign.keys()].map(({ index }) => index));
    });
  }

  /** Treats a foreign file as ours from now on, also after a restart. */
  private async adopt(file: DiskFile): Promise<void> {
    if (this.foreign.delete(file)) await this.writeMarker();
    await this.inputs.marker.renew();
  }

  private async isHarmless(
    file: DiskFile,
    state: ForeignFile,
    position: number,
    [existing, bytes]: [Buffer, Buffer],
  ): Promise<boolean> {
    if (state.hasHoles && onlyFillsHoles(existing, bytes)) return true;
    const isPrefix = position === 0 && existing.equals(bytes.subarray(0, state.size));
    const isExpendable =
      isPrefix ||
      (state.isNeeded && this.inputs.repairsInPlace()) ||
      (await (state.isAllZeros ??= holdsOnlyZeros(file.path, state.size)));
    if (isExpendable) await this.adopt(file);
    return isExpendable;
  }

  /** Sets the file aside. With `keepContent`, a copy takes its place. */
  private async setAsideForWrite(file: DiskFile, keepContent: boolean, why: string): Promise<void> {
    const { folders, data, tempNames } = this.inputs;
    const { path, length: maxBytes } = file;
    if (await folders.linkedFolderOf(path)) throw linkedFolderError(path);
    await folders.prepareFor(path);
    await data.closeAll();
    try {
      const { aside, copy } = keepContent
        ? await replaceWithCopy(path, tempNames, { maxBytes, reserveBytes: this.reserveBytes })
        : { aside: await setAside(path), copy: undefined };
      data.replaced(file, copy);
      const outcome = aside
        ? `what it held is kept as ${basename(aside)}`
        : 'the torrent now has a copy of its own, and the linked file is unchanged';
      this.request.notice(`${path} ${why}; ${outcome}`);
    } catch (error) {
      const problem = `${path} ${why}, and cannot be ${keepContent ? 'copied' : 'set aside'}`;
      const lacksRoom = errorCode(error) === 'ENOSPC' && this.foreign.has(file);
      if (!lacksRoom || (await stat(path)).nlink > 1) throw failure(problem, error);
      const way = 'storage.repairInPlace=true repairs it without a copy';
      throw new Error(`${problem}: ${describeError(error)} (${way})`, { cause: error });
    }
  }
}

const sharedFileError = ({ path }: DiskFile): Error =>
  new Error(
    `another torrent has ${path}, with other content; rename or move this torrent to give it a copy of its own`,
  );
