import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { describeError, errorCode, failure, oneAtATime } from '../../core/api/index.js';
import type { Bitfield, PrepareOptions, StorageRequest } from '../snark/api/index.js';
import type { Found } from './batch-jobs.js';
import type { Claim } from './claim.js';
import { holdsOnlyZeros, withFile } from './copy.js';
import { MustReplace, type DataFiles } from './data-files.js';
import { COARSE_TIME_MS, exists, hiddenPath, statIfPresent, type DiskFile } from './disk-file.js';
import type { Drafts } from './drafts.js';
import { readFully } from './file-io.js';
import { behindLink, type Folders } from './folders.js';
import { filledPieces } from './foreign-pieces.js';
import { onlyFillsHoles } from './holes.js';
import { replaceWithCopy, setAside } from './set-aside.js';

/** A file with content that this download did not write. */
interface Foreign {
  size: number;
  isSymbolicLink: boolean;
  /** Some of the torrent's pieces lie in it, so the download needs what it holds. */
  isNeeded: boolean;
  /** It may be an unfinished download, whose runs of zeros are parts that have not come yet. */
  hasHoles: boolean;
  /** Another torrent has it as it is. */
  isShared: boolean;
  isAllZeros?: Promise<boolean>;
}

interface Parts {
  claim: Claim;
  folders: Folders;
  drafts: Drafts;
  data: DataFiles;
  repairsInPlace: () => boolean;
  isSkipped: (file: DiskFile) => boolean;
  /** Hashes these pieces, and returns the good ones. */
  check: (pieces: Bitfield) => Promise<Bitfield>;
}

/**
 * Keeps a download from harming what its folder already holds. A write to a foreign file is compared
 * with what is there. If it would change anything but a hole, the file is set aside first.
 */
export class ExistingData {
  private readonly foreign = new Map<DiskFile, Foreign>();
  /** Files whose last write was held back, because they differ from the torrent. */
  private readonly differing = new Set<DiskFile>();
  private readonly claimWrites = oneAtATime();
  private claimed: Promise<void> | undefined;
  private reserveBytes = 0;

  constructor(
    private readonly request: StorageRequest,
    private readonly parts: Parts,
  ) {}

  /** Finds the foreign files, and sets aside those that are longer than in the torrent. */
  async survey(
    files: readonly DiskFile[],
    stats: (Found | undefined)[],
    have: Bitfield,
    { edited, shared, reserveBytes = 0 }: PrepareOptions,
  ): Promise<void> {
    this.reserveBytes = reserveBytes;
    const { isUnfinished, isOurs } = await this.readClaim(have);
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
        if (isShared) throw sharedWithAnother(file);
        await this.takeOver(file, isNeeded, 'is longer than in the torrent');
      } else if (found.size > 0 && (isEdited || found.linkedTo || !(await isOurs(file, found)))) {
        const hasHoles = isNeeded && (isUnfinished || !isEdited);
        const isSymbolicLink = found.linkedTo !== undefined;
        this.foreign.set(file, { size: found.size, isSymbolicLink, isNeeded, hasHoles, isShared });
      }
    }
  }

  /** The files that are the torrent's to move or delete. */
  async own(
    files: readonly DiskFile[],
    stats: (Found | undefined)[],
    have: Bitfield,
  ): Promise<DiskFile[]> {
    const { isOurs } = await this.readClaim(have);
    const own: DiskFile[] = [];
    for (const file of files) {
      const found = stats[file.index];
      if (!found?.isFile || found.size > file.length) continue;
      if (found.size === 0 || this.holdsGoodPiece(file, have) || (await isOurs(file, found)))
        own.push(file);
    }
    return own;
  }

  /** Those that were there before the download, and hold other content beside their good pieces. */
  async partlyForeign(
    files: readonly DiskFile[],
    stats: (Found | undefined)[],
    have: Bitfield,
  ): Promise<Set<DiskFile>> {
    const { isOurs } = await this.readClaim(have);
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

  /** A file is about to come out of hiding, and something else may have taken its place. */
  async makeWayFor(file: DiskFile): Promise<void> {
    if (await statIfPresent(file.home))
      await this.takeOver({ ...file, path: file.home }, false, 'is in the way');
  }

  /** All that `beforeWrite` does for files that are not foreign. */
  async stakeClaim(): Promise<void> {
    await (this.claimed ??= this.writeClaim());
    await this.parts.claim.renew();
  }

  /** Comes after a flush, so that even writes which took long to land are covered by the claim. */
  async renewClaim(): Promise<void> {
    if (this.claimed) await this.parts.claim.renew();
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
    await this.stakeClaim();
    const state = this.foreign.get(file);
    if (!state) return true;
    const bytes = Buffer.concat(chunks);
    const existing = Buffer.alloc(Math.max(0, Math.min(bytes.length, state.size - position)));
    await withFile(file.path, 'r', (handle) => readFully(handle, existing, position));
    if (existing.equals(bytes)) {
      state.isNeeded = true;
      return false;
    }
    if (state.isShared) throw sharedWithAnother(file);
    if (!state.isSymbolicLink && (await this.isHarmless(file, state, position, [existing, bytes])))
      return true;
    // Another write may have taken the file over meanwhile.
    if (!this.foreign.has(file)) return true;
    this.differing.add(file);
    throw new MustReplace(file);
  }

  /** Answers a MustReplace. Nothing else may be using the storage. */
  async replace(file: DiskFile): Promise<void> {
    const state = this.foreign.get(file);
    if (this.differing.delete(file) && state) {
      if (!state.isNeeded && (await this.hideIfSkipped(file))) return;
      await this.takeOver(file, state.isNeeded, 'differs from the torrent');
    } else if (await this.parts.data.isHardLinked(file))
      await this.takeOver(file, true, 'has other hard links');
    else return;
    await this.release(file);
  }

  /** The claim stays while it is all that marks a half-written file as ours. */
  async finish(files: readonly DiskFile[], have: Bitfield): Promise<void> {
    for (const file of files) {
      if (file.length > 0 && !this.holdsGoodPiece(file, have) && (await exists(file.path))) return;
    }
    if (this.claimed ?? (await this.parts.claim.read())) await this.parts.claim.remove();
    this.claimed = undefined;
  }

  private holdsGoodPiece(file: DiskFile, have: Bitfield): boolean {
    return have.countIn(this.request.metainfo.geometry.piecesOf(file)) > 0;
  }

  private async holdsForeignPiece(file: DiskFile, found: Found, have: Bitfield): Promise<boolean> {
    const filled = await filledPieces(this.request.metainfo, file, found.size, have);
    return filled !== undefined && (await this.parts.check(filled)).count < filled.count;
  }

  private async readClaim(have: Bitfield) {
    const { claim } = this.parts;
    const [content, leaseEnd] = await Promise.all([claim.read(), claim.leaseEnd()]);
    const leaseStart = (content?.since ?? -Infinity) - COARSE_TIME_MS;
    const isOurs = async (file: DiskFile, found: Found): Promise<boolean> => {
      if (content?.unproven.has(file.index) !== false) return false;
      if (found.mtimeMs < leaseStart || found.mtimeMs > leaseEnd) return false;
      // A claim can outlive the file that it was made for.
      return this.holdsGoodPiece(file, have) || !(await this.holdsForeignPiece(file, found, have));
    };
    return { isUnfinished: content !== undefined, isOurs };
  }

  /** A skipped file needs no name, so its bytes go to a hidden file and the stranger's file stays. */
  private async hideIfSkipped(file: DiskFile): Promise<boolean> {
    const { data, isSkipped } = this.parts;
    if (!isSkipped(file) || file.path !== file.home) return false;
    await data.closeAll();
    file.path = hiddenPath(this.request, file.index);
    data.replaced(file);
    this.foreign.delete(file);
    return true;
  }

  private writeClaim(): Promise<void> {
    const { claim, folders } = this.parts;
    return this.claimWrites(async () => {
      await folders.prepareFor(claim.path);
      await claim.write([...this.foreign.keys()].map(({ index }) => index));
    });
  }

  /** The file is the download's own from now on, also after a restart. */
  private async release(file: DiskFile): Promise<void> {
    if (this.foreign.delete(file)) await this.writeClaim();
    await this.parts.claim.renew();
  }

  private async isHarmless(
    file: DiskFile,
    state: Foreign,
    position: number,
    [existing, bytes]: [Buffer, Buffer],
  ): Promise<boolean> {
    if (state.hasHoles && onlyFillsHoles(existing, bytes)) return true;
    const isPrefix = position === 0 && existing.equals(bytes.subarray(0, state.size));
    const isExpendable =
      isPrefix ||
      (state.isNeeded && this.parts.repairsInPlace()) ||
      (await (state.isAllZeros ??= holdsOnlyZeros(file.path, state.size)));
    if (isExpendable) await this.release(file);
    return isExpendable;
  }

  /** Sets the file aside. With `keepContent`, a copy takes its place. */
  private async takeOver(file: DiskFile, keepContent: boolean, why: string): Promise<void> {
    const { folders, data, drafts } = this.parts;
    const { path, length: maxBytes } = file;
    if (await folders.linkedFolderOf(path)) throw behindLink(path);
    await folders.prepareFor(path);
    await data.closeAll();
    try {
      const { aside, copy } = keepContent
        ? await replaceWithCopy(path, drafts, { maxBytes, reserveBytes: this.reserveBytes })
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

const sharedWithAnother = ({ path }: DiskFile): Error =>
  new Error(
    `another torrent has ${path}, with other content; rename or move this torrent to give it a copy of its own`,
  );
