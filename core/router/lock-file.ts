// Creates a lock file, checks whether its holder is alive, and takes over a stale one.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open, readFile, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, failure, ifMissing } from '../util/errors.js';

export interface Holder {
  version: 1;
  id: string;
  pid: number;
  host: string;
  since: string;
  /**
   * The boot id and the process's start time, which tell it from a later process with the same pid.
   * Null where the system does not give them.
   */
  birth: string | null;
}

/** Writing or taking over a lock takes far less than this, so an older unfinished lock is stale. */
const SETTLE_MS = 1000;
/**
 * If a lock exists but cannot be read this many times, it is a broken link or another user's file.
 */
const MAX_UNREADABLE = 20;
/** The ids of the locks that this process holds or is about to. */
const held = new Set<string>();

function startStampOf(pid: number): string | null {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
    const status = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? 'ended' : `${boot} ${fields[19] ?? ''}`;
  } catch {
    return null;
  }
}

function isAlive({ id, pid, birth }: Holder): boolean {
  if (pid === process.pid) return held.has(id);
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') return false;
  }
  return (startStampOf(pid) ?? birth) === birth;
}

function parseHolder(text: string): Holder | undefined {
  try {
    const holder = JSON.parse(text) as Holder;
    return Number.isInteger(holder.pid) && holder.pid > 0 ? holder : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Creates the file, or returns false if it exists. An empty file left by a full disk is removed.
 */
async function create(path: string, text: string): Promise<boolean> {
  let isCreated = false;
  try {
    const handle = await open(path, 'wx', 0o644);
    isCreated = true;
    await handle.writeFile(text).finally(() => handle.close());
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    if (isCreated) await rm(path, { force: true }).catch(() => undefined);
    throw failure(`cannot write ${path}`, error);
  }
}

async function isFresh(path: string): Promise<boolean> {
  const modifiedAt = (await stat(path).catch(ifMissing))?.mtimeMs ?? 0;
  return Math.abs(Date.now() - modifiedAt) < SETTLE_MS;
}

/**
 * Removes a stale lock. A second lock file is held meanwhile: otherwise, of two processes that both
 * found the lock stale, one could remove the other's new lock.
 */
async function removeStale(path: string, staleText: string): Promise<void> {
  const guard = `${path}.takeover`;
  if (await create(guard, '')) {
    if ((await readFile(path, 'utf8').catch(ifMissing)) === staleText)
      await rm(path, { force: true });
  } else if (await isFresh(guard)) {
    await sleep(SETTLE_MS / 10);
    return;
  }
  await rm(guard, { force: true });
}

/** Describes this process as the holder of a new lock. It counts as alive until `releaseHolder`. */
export function newHolder(): Holder {
  const { pid } = process;
  const id = randomUUID();
  held.add(id);
  const since = new Date().toISOString();
  return { version: 1, id, pid, host: hostname(), since, birth: startStampOf(pid) };
}

export function releaseHolder({ id }: Holder): void {
  held.delete(id);
}

/** The holder that a lock file's text names, if that process is alive. */
export function liveHolder(text: string | undefined): Holder | undefined {
  const holder = parseHolder(text ?? '');
  return holder && isAlive(holder) ? holder : undefined;
}

/**
 * Tries to take the lock. Resolves to `us`, or to the live process that already holds it. `read`
 * gives the file's text, or undefined if the file is gone or its owner is not trusted.
 */
export async function takeLockFile(
  path: string,
  us: Holder,
  read: (path: string) => Promise<string | undefined>,
): Promise<Holder> {
  for (let unreadable = 0; !(await create(path, `${JSON.stringify(us)}\n`));) {
    const text = await read(path);
    if (text === undefined) {
      if (++unreadable === MAX_UNREADABLE) throw new Error(`${path} is in the way; delete it`);
      continue;
    }
    const holder = liveHolder(text);
    if (holder) return holder;
    if (!parseHolder(text) && (await isFresh(path))) await sleep(SETTLE_MS / 10);
    else await removeStale(path, text);
  }
  return us;
}
