// Moves files so that each one is whole, under some name, at every moment.
//
// The source and the target can be one file without anything telling us so: a pool shows the files of
// its disks, and removing a name from it removes that name from every disk. So a copy keeps a draft
// name until its source is gone, and a source is removed in favour of a file that was already at the
// target only after that file has outlived the source's name.
import type { Stats } from 'node:fs';
import { link, lstat, realpath, rename, rm, unlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { describeError, failure, ifMissing } from '../../core/api/index.js';
import { foldName, type LongWork } from '../snark/api/index.js';
import { copyToDraft, haveSameBytes, spaceOf, withFile, type CopyOptions } from './copy.js';
import { exists, statIfPresent } from './disk-file.js';
import type { Drafts } from './drafts.js';
import { totalLength } from './extents.js';
import type { Folders } from './folders.js';
import { Listings } from './listings.js';
import { isSamePath } from './probes.js';
import { respell } from './respell.js';

export interface Relocation {
  from: string;
  to: string;
  /** The source must stay, because another torrent has it or a linked folder leads to it. */
  keep: boolean;
}

interface Step extends Relocation {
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
export class Move {
  /** Nothing is at the target yet. */
  private readonly toPlace: Step[] = [];
  /** The target holds the same bytes already. */
  private readonly duplicates: Step[] = [];
  private readonly renamed: Step[] = [];
  private readonly drafted: Step[] = [];
  /** Why sources that should have gone are still there. */
  private readonly leftovers: string[] = [];
  private readonly views = new Map<string, Promise<boolean>>();

  constructor(
    private readonly source: Folders,
    private readonly target: Folders,
    private readonly drafts: Drafts,
    private readonly work: LongWork,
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
      for (const step of this.drafted) await this.commit(step);
      await this.target.flush();
      await this.dropDuplicates();
    } catch (error) {
      throw unfinished(error);
    }
    await this.source.prune(pairs.map(({ from }) => from));
    return this.leftovers[0];
  }

  private async plan(pairs: readonly Relocation[]): Promise<void> {
    const listings = new Listings();
    const sources = new Set(pairs.map(({ from }) => from));
    for (const pair of pairs) {
      const { from, to } = pair;
      const stats = from === to ? undefined : await statIfPresent(from);
      if (!stats) continue;
      const step = { ...pair, stats, length: stats.size };
      if (!(await exists(to))) this.toPlace.push(step);
      else if (sources.has(to)) throw new Error(`${to} is another file of the torrent`);
      else if (!(await respell(pair, listings))) await this.planOverExisting(step);
    }
  }

  private async planOverExisting(step: Step): Promise<void> {
    const { from, to, stats, keep } = step;
    const there = await statIfPresent(to);
    const fits = there?.isFile() === true && there.size === stats.size;
    const isView = fits && (await this.isViewOfSource(step, there));
    if (isView && isUnchanged(stats, there)) return;
    if (!fits || !(await haveSameBytes([from, to], stats.size, this.work.signal)))
      throw new Error(`${to} already exists and is different`);
    if (!isView && !keep) this.duplicates.push(step);
  }

  /** Whether the target is the source, reached through a link, a second mount or a pool. */
  private async isViewOfSource({ from, to, stats }: Step, there: Stats): Promise<boolean> {
    // A file that is mounted over another has one link and two paths. If the numbers are equal only
    // by chance, the source is kept, which harms nothing.
    if (stats.dev === there.dev && stats.ino === there.ino && stats.nlink === 1) return true;
    if ((await realpath(from)) === (await realpath(to))) return true;
    if (basename(from) !== basename(to)) return false;
    const folders = `${dirname(from)}\0${dirname(to)}`;
    if (!this.views.has(folders)) this.views.set(folders, isSamePath(from, to));
    return (await this.views.get(folders)) === true;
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
    for (const step of [...this.drafted, ...this.duplicates])
      if (!isUnchanged(step.stats, await statIfPresent(step.from)))
        throw cannotMove(step, new Error('it was changed meanwhile'));
  }

  /** Renames the file where that can be done. Otherwise it makes a draft, by a hard link or a copy. */
  private async place(
    step: Step,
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
    const whole = this.drafts.pathOf(to, 'arriving');
    if (await succeeds(link(await realpath(from), whole))) onCopied(length);
    else {
      const partial = this.drafts.pathOf(to, 'partial');
      const { signal } = this.work;
      const options = { stats, length, preserve: true, reserveBytes, signal, onCopied };
      await copyToDraft(from, partial, options);
      await rename(partial, whole);
    }
    this.drafted.push(step);
  }

  private async undo(): Promise<void> {
    for (const { from, to } of this.renamed) {
      await assertFree(from);
      await rename(to, from);
    }
    for (const { from, to } of this.drafted) {
      // If the source has gone meanwhile, the draft may be the last copy.
      await lstat(from);
      await rm(this.drafts.pathOf(to, 'arriving'), { force: true }).catch(() => undefined);
    }
    await this.target.prune(this.toPlace.map(({ to }) => to));
  }

  private async commit(step: Step): Promise<void> {
    const { from, to, keep, stats } = step;
    const draft = this.drafts.pathOf(to, 'arriving');
    try {
      // This fails if the target's drive has gone.
      await lstat(draft);
      await assertFree(to);
      if (!isUnchanged(stats, await statIfPresent(from))) this.leave(from, 'it was changed');
      else if (!keep) await unlink(from).catch((error: unknown) => this.leave(from, error));
      await rename(draft, to);
    } catch (error) {
      throw cannotMove(step, error);
    }
  }

  /** Hides the sources, and removes only those whose targets are still there. */
  private async dropDuplicates(): Promise<void> {
    const hidden: (Step & { draft: string })[] = [];
    for (const step of this.duplicates) {
      const draft = this.drafts.pathOf(step.from, 'leaving');
      await rename(step.from, draft).then(
        () => hidden.push({ ...step, draft }),
        (error: unknown) => this.leave(step.from, error),
      );
    }
    const listings = new Listings();
    const verdicts: boolean[] = [];
    for (const { to, draft } of hidden)
      verdicts.push(await isStillThere(to, basename(draft), listings).catch(() => false));
    for (const [at, { from, draft }] of hidden.entries())
      await (verdicts[at] ? unlink(draft).catch(ifMissing) : rename(draft, from));
  }

  private leave(path: string, why: unknown): void {
    this.leftovers.push(`${path}: ${describeError(why)}`);
  }
}

/** Whether `path` is a file of its own, now that the source is called `hiddenName`. Flushes it too. */
async function isStillThere(
  path: string,
  hiddenName: string,
  listings: Listings,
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
