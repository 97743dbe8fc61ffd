// Keeps a second router out of a home folder. The lock is router.lock in that folder, or a fallback
// file while the folder cannot be written. A router first takes one of these files and then checks
// all the others, so two routers that start together cannot both continue.
import { readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Disposable } from '../api/disposable.js';
import { errorCode, failure, ifMissing, isDiskFull } from '../util/errors.js';
import { oneAtATime } from '../util/async.js';
import { makeFolder } from '../config/make-folder.js';
import { fallbackPaths, readFallback } from './fallback-files.js';
import { liveHolder, newHolder, releaseHolder, takeLockFile, type Holder } from './lock-file.js';

export const LOCK_NAME = 'router.lock';

export interface HomeLock extends Disposable {
  /**
   * Writes router.lock if only a fallback is held so far. Rejects while the folder cannot be
   * written.
   */
  save(): Promise<void>;
}

class LockedError extends Error {
  constructor(home: string, { pid, host, since }: Holder) {
    super(
      `${home} is locked by process ${pid} on ${host}, running since ${since}; ` +
        'stop it with "boojum stop", or choose another --home',
    );
  }
}

/**
 * Whether the error means that the home folder is full or read-only, which the router can live
 * with. Being denied access to another user's folder does not count.
 */
export async function isHomeUnwritable(home: string, error: unknown): Promise<boolean> {
  const code = errorCode(error);
  if (isDiskFull(error)) return true;
  const folder = await stat(home).catch(() => undefined);
  if (code === 'EROFS') return folder !== undefined;
  return (code === 'EACCES' || code === 'EPERM') && folder?.uid === (process.getuid?.() ?? -1);
}

function readLock(home: string, path: string): Promise<string | undefined> {
  return path === join(home, LOCK_NAME)
    ? readFile(path, 'utf8').catch(ifMissing)
    : readFallback(home, path);
}

async function liveHolders(home: string): Promise<Holder[]> {
  const paths = [join(home, LOCK_NAME), ...(await fallbackPaths(home, LOCK_NAME)).flat()];
  const texts = await Promise.all(paths.map((path) => readLock(home, path)));
  return texts.flatMap((text) => liveHolder(text) ?? []);
}

/**
 * Call this only with router.lock held, so that a router which takes a fallback meanwhile sees that
 * lock and exits.
 */
async function removeDeadFallbacks(home: string): Promise<void> {
  for (const path of (await fallbackPaths(home, LOCK_NAME)).flat()) {
    const text = await readLock(home, path);
    if (text && !liveHolder(text)) await rm(path, { force: true }).catch(() => undefined);
  }
}

/** Whether a running process holds the home folder's lock. */
export async function isHomeLocked(home: string): Promise<boolean> {
  return (await liveHolders(home)).length > 0;
}

/** Creates the home folder if need be, and locks it. The lock of a router that died is taken over. */
export async function lockHome(home: string): Promise<HomeLock> {
  const us = newHolder();
  const inHome = join(home, LOCK_NAME);
  const taken = new Set<string>();
  const inTurn = oneAtATime();
  let isReleased = false;

  async function take(path: string): Promise<void> {
    const holder = await takeLockFile(path, us, (each) => readLock(home, each));
    if (holder.id !== us.id) throw new LockedError(home, holder);
    taken.add(path);
  }

  async function takeInHome(): Promise<void> {
    if (isReleased || taken.has(inHome)) return;
    await makeFolder(home, 0o700);
    await take(inHome);
  }

  async function takeFallback(homeError: unknown): Promise<void> {
    if (!(await isHomeUnwritable(home, homeError))) throw homeError;
    for (const paths of await fallbackPaths(home, LOCK_NAME)) {
      try {
        for (const path of paths) await take(path);
        return;
      } catch (error) {
        if (error instanceof LockedError) throw error;
      }
    }
    throw failure(`cannot lock ${home}, nor keep its lock in a temporary folder`, homeError);
  }

  async function release(): Promise<void> {
    isReleased = true;
    // A file that cannot be removed, as on a read-only disk, is stale once its holder has gone.
    for (const path of taken) await rm(path, { force: true }).catch(() => undefined);
    taken.clear();
    releaseHolder(us);
  }

  try {
    await takeInHome().catch(takeFallback);
    const other = (await liveHolders(home)).find(({ id }) => id !== us.id);
    if (other) throw new LockedError(home, other);
    if (taken.has(inHome)) await removeDeadFallbacks(home);
  } catch (error) {
    await release();
    throw error;
  }
  return { save: () => inTurn(takeInHome), dispose: () => inTurn(release) };
}
