// Moves files so that each one is complete, under some name, at every moment.
//
// The source and the target can be the same file without any sign of it: a pool such as mergerfs
// shows the files of its disks, and removing a name from the pool removes it from every disk. So a
// copy keeps a temporary name until its source is gone. And if the target already holds the same
// bytes, the source is first hidden, and is removed only if the target is still there.
import type { Stats } from 'node:fs';
import { link, lstat, realpath, rename, rm, unlink } from 'node:fs/promises';
import { basename, dirname, join, parse, sep } from 'node:path';
import { describeError, failure, ifMissing } from '../../core/api/index.js';
import { foldName, type ProgressOptions } from '../snark/api/index.js';
import { copyToTemp, haveSameBytes, spaceOf, withFile, type CopyOptions } from './copy.js';
import { exists, statIfPresent } from './disk-file.js';
import type { TempNames } from './temp-names.js';
import { totalLength } from './extents.js';
import type { TorrentFolders } from './folders.js';
import { FolderListings } from './listings.js';
import { isSamePath } from './probes.js';

export interface Relocation {
  from: string;
  to: string;
  /** The source must stay, because another torrent has it or a linked folder leads to it. */
  keep: boolean;
}

interface FileToMove extends Relocation {
  stats: Stats;
  length: number;
}

const isUnchanged = (before: Stats, now: Stats | undefined): boolean =>
  before.size === now?.size && before.mtimeMs === now.mtimeMs;

const cannotMove = ({ from, to }: Relocation, error: unknown): Error =>
  failure(`cannot move ${from} to ${to}`, error);

const unfinished = (error: unknown): Error =>
  Object.assign(failure('the move is not finished', error), { code: 'MOVE_UNFINISHED' });

async function assertFree(to: string): Promise<void> {
  if (await exists(to)) throw new Error('something else has taken that name');
}

/** One move of a torrent's files. */
export class FileMove {
  /** The files whose target path is free. */
  private readonly toPlace: FileToMove[] = [];
  /** The files whose target already holds the same bytes. */
  private readonly duplicates: FileToMove[] = [];
  private readonly renamed: FileToMove[] = [];
  private readonly staged: FileToMove[] = [];
  /** Why sources that should have gone are still there. */
  private readonly leftovers: string[] = [];
  private readonly sameFolders = new Map<string, Promise<boolean>>();

  constructor(
    private readonly source: TorrentFolders,
    private readonly target: TorrentFolders,
    private readonly tempNames: TempNames,
    private readonly work: ProgressOptions,
  ) {}

  /** Moves every file or none. Resolves to the reason why an old copy remains, if one does. */
  async run(pairs: readonly Relocation[]): Promise<string | undefined> {
    await this.plan(pairs);
    try {
      await this.placeAll();
    } catch (error) {
      // What an interrupted move has done is kept for its next try.
      this.work.signal?.throwIfAborted();
      await this.undo().catch(() => Promise.reject(unfinished(error)));
      throw error;
    }
    try {
      for (const step of this.staged) await this.commit(step);
      await this.target.flush();
      await this.dropDuplicates();
    } catch (error) {
      throw unfinished(error);
    }
    await this.source.prune(pairs.map(({ from }) => from));
    return this.leftovers[0];
  }

  private async plan(pairs: readonly Relocation[]): Promise<void> {
    const listings = new FolderListings();
    const sources = new Set(pairs.map(({ from }) => from));
    for (const pair of pairs) {
      const { from, to } = pair;
      const stats = from === to ? undefined : await statIfPresent(from);
      if (!stats) continue;
      const step = { ...pair, stats, length: stats.size };
      if (!(await exists(to))) this.toPlace.push(step);
      else if (sources.has(to)) throw new Error(`${to} is another file of the torrent`);
      else if (!(await renameSpelling(pair, listings))) await this.planOverExisting(step);
    }
  }

  private async planOverExisting(step: FileToMove): Promise<void> {
    const { from, to, stats, keep } = step;
    const there = await statIfPresent(to);
    const fits = there?.isFile() === true && there.size === stats.size;
    const isSame = fits && (await this.isSameFile(step, there));
    if (isSame && isUnchanged(stats, there)) return;
    if (!fits || !(await haveSameBytes([from, to], stats.size, this.work.signal)))
      throw new Error(`${to} already exists and is different`);
    if (!isSame && !keep) this.duplicates.push(step);
  }

  /** Whether the target is the source, reached through a link, a second mount or a pool. */
  private async isSameFile({ from, to, stats }: FileToMove, there: Stats): Promise<boolean> {
    // A bind-mounted file has one link and two paths. If the inode numbers are equal only by
    // chance, the source is kept, which harms nothing.
    if (stats.dev === there.dev && stats.ino === there.ino && stats.nlink === 1) return true;
    if ((await realpath(from)) === (await realpath(to))) return true;
    if (basename(from) !== basename(to)) return false;
    const folders = `${dirname(from)}\0${dirname(to)}`;
    if (!this.sameFolders.has(folders)) this.sameFolders.set(folders, isSamePath(from, to));
    return (await this.sameFolders.get(folders)) === true;
  }

  private async placeAll(): Promise<void> {
    const total = Math.max(1, totalLength(this.toPlace));
    let done = 0;
    const onCopied = (bytes: number): void => this.work.onProgress?.((done += bytes) / total);
    let bytesAfter = this.toPlace.reduce((sum, { stats }) => sum + spaceOf(stats), 0);
    for (const step of this.toPlace) {
      this.work.signal?.throwIfAborted();
      bytesAfter -= spaceOf(step.stats);
      await this.target.prepareFor(step.to);
      await this.place(step, { onCopied, reserveBytes: bytesAfter }).catch((error: unknown) => {
        throw cannotMove(step, error);
      });
    }
    await this.target.flush();
    for (const step of [...this.staged, ...this.duplicates])
      if (!isUnchanged(step.stats, await statIfPresent(step.from)))
        throw cannotMove(step, new Error('it was changed meanwhile'));
  }

  /** Renames the file if possible. Otherwise it hard-links or copies it to a temporary name. */
  private async place(
    step: FileToMove,
    { onCopied, reserveBytes }: Required<Pick<CopyOptions, 'onCopied' | 'reserveBytes'>>,
  ): Promise<void> {
    const { from, to, stats, length, keep } = step;
    const succeeds = (work: Promise<void>): Promise<boolean> =>
      work.then(
        () => true,
        () => false,
      );
    await assertFree(to);
    const canRename = !keep && !(await lstat(from)).isSymbolicLink();
    if (canRename && (await succeeds(rename(from, to)))) {
      this.renamed.push(step);
      onCopied(length);
      return;
    }
    const whole = this.tempNames.pathOf(to, 'arriving');
    if (await succeeds(link(await realpath(from), whole))) onCopied(length);
    else {
      const partial = this.tempNames.pathOf(to, 'partial');
      const { signal } = this.work;
      const options = { stats, length, preserve: true, reserveBytes, signal, onCopied };
      await copyToTemp(from, partial, options);
      await rename(partial, whole);
    }
    this.staged.push(step);
  }

  private async undo(): Promise<void> {
    for (const { from, to } of this.renamed) {
      await assertFree(from);
      await rename(to, from);
    }
    for (const { from, to } of this.staged) {
      // If the source has gone meanwhile, the temporary file may be the last copy.
      await lstat(from);
      await rm(this.tempNames.pathOf(to, 'arriving'), { force: true }).catch(() => undefined);
    }
    await this.target.prune(this.toPlace.map(({ to }) => to));
  }

  private async commit(step: FileToMove): Promise<void> {
    const { from, to, keep, stats } = step;
    const temp = this.tempNames.pathOf(to, 'arriving');
    try {
      // This fails if the target's drive has gone.
      await lstat(temp);
      await assertFree(to);
      if (!isUnchanged(stats, await statIfPresent(from)))
        this.recordLeftover(from, 'it was changed');
      else if (!keep)
        await unlink(from).catch((error: unknown) => this.recordLeftover(from, error));
      await rename(temp, to);
    } catch (error) {
      throw cannotMove(step, error);
    }
  }

  /** Hides the sources, and removes only those whose targets are still there. */
  private async dropDuplicates(): Promise<void> {
    const hidden: (FileToMove & { temp: string })[] = [];
    for (const step of this.duplicates) {
      const temp = this.tempNames.pathOf(step.from, 'leaving');
      await rename(step.from, temp).then(
        () => hidden.push({ ...step, temp }),
        (error: unknown) => this.recordLeftover(step.from, error),
      );
    }
    const listings = new FolderListings();
    const verdicts: boolean[] = [];
    for (const { to, temp } of hidden)
      verdicts.push(await isStillThere(to, basename(temp), listings).catch(() => false));
    for (const [at, { from, temp }] of hidden.entries())
      await (verdicts[at] ? unlink(temp).catch(ifMissing) : rename(temp, from));
  }

  private recordLeftover(path: string, why: unknown): void {
    this.leftovers.push(`${path}: ${describeError(why)}`);
  }
}

/** Whether `path` still exists after the source was renamed to `hiddenName`. Also flushes it. */
async function isStillThere(
  path: string,
  hiddenName: string,
  listings: FolderListings,
): Promise<boolean> {
  const real = await realpath(path);
  const folder = dirname(real);
  if (await listings.has(join(folder, hiddenName))) return false;
  const name = foldName(basename(real));
  const isListed =
    (await listings.has(real)) ||
    [...(await listings.of(folder))].some((each) => foldName(each) === name);
  if (!isListed) return false;
  await withFile(path, 'r', async (handle) => {
    await handle.read(Buffer.alloc(1), 0, 1, 0);
    // A read-only disk refuses this, and has nothing to flush.
    await handle.datasync().catch(() => undefined);
  });
  return true;
}

async function changeSpelling(from: string, to: string, listings: FolderListings): Promise<void> {
  try {
    await rename(from, to);
    listings.forget(dirname(to));
    const names = [...(await listings.of(dirname(to)))].map((name) => name.normalize('NFC'));
    if (!names.includes(basename(to).normalize('NFC')))
      throw new Error('this disk takes the two names for one, and keeps the old spelling');
  } catch (error) {
    throw failure(`cannot rename ${from} to ${to}`, error);
  }
}

/**
 * Returns whether `from` and `to` are one file, on a disk that ignores letter case or Unicode form.
 * If so, and unless `keep` is set, the file and its folders are renamed to the spelling of `to`.
 */
async function renameSpelling(
  { from, to, keep }: { from: string; to: string; keep: boolean },
  listings: FolderListings,
): Promise<boolean> {
  if (foldName(from) !== foldName(to)) return false;
  let parent = parse(to).root;
  const oldNames = from.slice(parent.length).split(sep);
  for (const [depth, name] of to.slice(parent.length).split(sep).entries()) {
    const [old, fresh] = [join(parent, oldNames[depth] ?? ''), join(parent, name)];
    parent = fresh;
    if (old === fresh) continue;
    const isListed = await listings.has(fresh);
    const areTwo = isListed && (await listings.has(old));
    if (areTwo || !(await exists(old)) || !(await exists(fresh))) return false;
    if (!isListed && !keep) await changeSpelling(old, fresh, listings);
  }
  return true;
}
