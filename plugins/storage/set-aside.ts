// Renames a file that is in a download's way to NAME.old.EXT, without changing its content.
import type { Stats } from 'node:fs';
import { lstat, rename, rm, stat, unlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { oneAtATime, syncFolder } from '../../core/api/index.js';
import { fitName } from '../snark/api/index.js';
import { copyToTemp } from './copy.js';
import { exists } from './disk-file.js';
import type { TempNames } from './temp-names.js';

/** When something keeps changing a file, its repairs stop here instead of filling the disk. */
const MAX_OLD_VERSIONS = 3;

/** Without this, two torrents that hold the only two links to a file could both unlink it. */
const swapInTurn = oneAtATime();

async function freeNameBeside(path: string): Promise<string> {
  for (let number = 1; number <= MAX_OLD_VERSIONS; number++) {
    const name = fitName(basename(path), number === 1 ? '.old' : `.old${number}`);
    const candidate = join(dirname(path), name);
    if (!(await exists(candidate))) return candidate;
  }
  throw new Error(
    `${MAX_OLD_VERSIONS} earlier versions are kept beside it already; ` +
      'find what keeps changing it, and remove those that you do not need',
  );
}

/** Renames the file to NAME.old.EXT, and returns that path. */
export async function setAside(path: string): Promise<string> {
  if ((await lstat(path)).isSymbolicLink()) throw new Error('it is a symbolic link');
  const aside = await freeNameBeside(path);
  await rename(path, aside);
  return aside;
}

export interface OwnCopy {
  copy: Stats;
  /** Where the original is kept. Undefined if it lives on under another link. */
  aside: string | undefined;
}

/** Puts a copy of the file's first `maxBytes` in its place, which the torrent may then write to. */
export async function replaceWithCopy(
  path: string,
  tempNames: TempNames,
  { maxBytes, reserveBytes }: { maxBytes: number; reserveBytes: number },
): Promise<OwnCopy> {
  const stats = await stat(path);
  const isFile = !(await lstat(path)).isSymbolicLink();
  // Fails before the copy is made if too many old versions are kept already.
  if (isFile) await freeNameBeside(path);
  const temp = tempNames.pathOf(path, 'partial');
  const length = Math.min(stats.size, maxBytes);
  await copyToTemp(path, temp, { stats, length, preserve: false, reserveBytes });
  try {
    const kept = await swapInTurn(() => swap(path, temp, isFile));
    await syncFolder(dirname(path));
    return { copy: await stat(path), aside: kept };
  } finally {
    await rm(temp, { force: true }).catch(() => undefined);
  }
}

/** Links are counted after the rename, which makes a pooled or network disk drop its cached count. */
async function swap(path: string, temp: string, isFile: boolean): Promise<string | undefined> {
  const aside = isFile ? await setAside(path) : undefined;
  await rename(temp, path).catch(async (error: unknown) => {
    if (aside) await rename(aside, path);
    throw error;
  });
  if (aside === undefined || (await lstat(aside)).nlink <= 1) return aside;
  await unlink(aside);
  return undefined;
}
