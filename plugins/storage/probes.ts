// Creates empty probe files to learn which names a filesystem accepts, and whether two folders are
// the same. Device and inode numbers cannot tell, since pools, overlays and FUSE drivers invent
// them.
import { randomBytes } from 'node:crypto';
import { lstat, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { foldName } from '../snark/api/index.js';

const statOrNothing = (path: string) => stat(path).catch(() => undefined);

const isThere = (path: string): Promise<boolean> => lstat(path).then(Boolean, () => false);

const isFolder = async (path: string): Promise<boolean> =>
  (await statOrNothing(path))?.isDirectory() === true;

const probePrefix = (): string => `.boojum-probe-${randomBytes(6).toString('hex')}-`;

/** Makes an empty file, runs `look` and removes the file. Undefined if the file cannot be made. */
async function withProbe(path: string, look: () => Promise<boolean>): Promise<boolean | undefined> {
  try {
    await writeFile(path, '', { flag: 'wx' });
  } catch {
    return undefined;
  }
  return look().finally(() => rm(path, { force: true }).catch(() => undefined));
}

/** The folder itself, or else the nearest one above it that exists. */
export async function nearestFolder(dir: string): Promise<string> {
  return dirname(dir) === dir || (await isFolder(dir)) ? dir : nearestFolder(dirname(dir));
}

/** Whether the folder accepts a file name that contains `text` and is at least `bytes` long. */
export async function acceptsName(folder: string, text: string, bytes = 0): Promise<boolean> {
  const start = `${probePrefix()}${text}`;
  const path = join(folder, start + 'x'.repeat(Math.max(1, bytes - Buffer.byteLength(start))));
  return (await withProbe(path, () => isThere(path))) === true;
}

/** Two short names that differ in the ways that `a` and `b` do: in letter case, or in Unicode form. */
function sampleSpellings(a: string, b: string): [string, string] {
  const [upperA, upperB] = [a.toUpperCase(), b.toUpperCase()];
  const letter = a.normalize('NFC') === b.normalize('NFC') ? 'a' : 'A';
  return upperA === upperB ? ['a', letter] : ['a\u00e9', `${letter}e\u0301`];
}

/** The fallback when no probe can be created. It errs towards true, which is the safe answer. */
async function lookTheSame(a: string, b: string): Promise<boolean> {
  const [first, second] = await Promise.all([a, b].map(statOrNothing));
  if (!first || !second) return false;
  if (first.dev === second.dev && first.ino === second.ino) return true;
  return first.mtimeMs === second.mtimeMs && first.ctimeMs === second.ctimeMs;
}

/** Whether a file created as `names[0]` in the first folder appears as `names[1]` in the second. */
async function appearsInBoth(folders: string[], names: string[]): Promise<boolean | undefined> {
  const prefix = probePrefix();
  const [made = '', seen = ''] = folders.map((dir, at) => join(dir, prefix + (names[at] ?? '')));
  return withProbe(made, () => isThere(seen));
}

/**
 * Whether two paths that end in the same name are the same file, or would be if they existed. Both
 * directions are probed, because a file created in a pool can land on any of its disks.
 */
export async function isSamePath(a: string, b: string): Promise<boolean> {
  if (a === b) return true;
  let folders = [a, b];
  do {
    const [first = '', second] = folders.map((path) => foldName(basename(path)));
    if (first === '' || first !== second) return false;
    folders = folders.map(dirname);
  } while ((await Promise.all(folders.map(isFolder))).includes(false));
  const [tailA = '', tailB = ''] = [a, b].map((path, at) => path.slice(folders[at]?.length));
  const names = sampleSpellings(tailA.replace(/^[/\\]/, ''), tailB.replace(/^[/\\]/, ''));
  const forth = await appearsInBoth(folders, names);
  if (forth) return true;
  const back = await appearsInBoth(folders.toReversed(), names.toReversed());
  if (back) return true;
  return (forth === undefined || back === undefined) && lookTheSame(a, b);
}
