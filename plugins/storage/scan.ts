import { isUtf8 } from 'node:buffer';
import type { Stats } from 'node:fs';
import { lstat, readdir, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { failure, mapLimited } from '../../core/api/index.js';
import { METAINFO_LIMITS, type NewFile } from '../snark/api/index.js';
import { PARALLEL_CALLS } from './disk-file.js';
import { LinkTargets } from './link-targets.js';

export interface ScannedFile extends NewFile {
  path: string;
  modifiedAt: number;
}

interface ScannedPath {
  path: string;
  /** For a symbolic link, the stats of its target. */
  stats: Stats;
  target?: string[] | undefined;
}

const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

const OWNER_EXECUTES = 0o100;

/** What a link points to, as names below the real path `root`. Undefined if it leads elsewhere. */
async function targetWithin(root: string, path: string): Promise<string[] | undefined> {
  const named = resolve(await realpath(dirname(path)), await readlink(path));
  const final = await realpath(path);
  const next = join(await realpath(dirname(named)).catch(() => ''), basename(named));
  const isInside = (each: string): boolean => each.startsWith(join(root, sep));
  // A link to another link keeps that target, unless its path resolves to a different file.
  const leadsThere = isInside(next) && (await realpath(next).catch(() => '')) === final;
  return isInside(final) ? relative(root, leadsThere ? next : final).split(sep) : undefined;
}

/**
 * The files of a new torrent, in the byte order of their names. A link to something else in it is
 * recorded as a link (BEP 47), and any other is followed.
 */
export async function scanFiles(
  root: string,
  exclude: string | undefined,
  leftOut: (message: string) => void,
): Promise<ScannedFile[]> {
  const files: ScannedFile[] = [];

  const rootStats = await statOf(root);
  const realRoot = await realpath(root);

  function add(file: ScannedFile): void {
    if (files.push(file) > METAINFO_LIMITS.files)
      throw new Error(`${root} holds more than ${METAINFO_LIMITS.files} files`);
  }

  async function look(path: string): Promise<ScannedPath> {
    const own = await lstat(path).catch(() => undefined);
    if (own && !own.isSymbolicLink()) return { path, stats: own };
    return { path, stats: await statOf(path), target: await targetWithin(realRoot, path) };
  }

  async function visit(
    { path, stats, target }: ScannedPath,
    parts: string[],
    above: string[],
  ): Promise<void> {
    if (path === exclude) return;
    const { size, mode, mtimeMs: modifiedAt } = stats;
    if (above.includes(identityOf(stats))) {
      leftOut(`${path} is left out: it links back to a folder above it`);
    } else if (target) {
      add({ path, parts, length: 0, modifiedAt, target });
    } else if (stats.isFile()) {
      add({ path, parts, length: size, modifiedAt, executable: (mode & OWNER_EXECUTES) !== 0 });
    } else if (!stats.isDirectory()) {
      leftOut(`${path} is left out: it is neither a file nor a folder`);
    } else {
      const names = await listFolder(path);
      const children = await mapLimited(names, PARALLEL_CALLS, (name) => look(join(path, name)));
      const chain = [...above, identityOf(stats)];
      for (const child of children) await visit(child, [...parts, basename(child.path)], chain);
    }
  }

  await visit({ path: root, stats: rootStats }, [], []);
  const links = new LinkTargets(files);
  return files.filter((file) => {
    const dangles = file.target !== undefined && !links.find(file);
    if (dangles) leftOut(`${file.path} is left out: what it links to is not in the torrent`);
    return !dangles;
  });
}

export function statOf(path: string): Promise<Stats> {
  return stat(path).catch((error: unknown) => {
    throw failure(`cannot read ${path}`, error);
  });
}

async function listFolder(path: string): Promise<string[]> {
  const names = await readdir(path, 'buffer').catch((error: unknown) => {
    throw failure(`cannot read ${path}`, error);
  });
  const odd = names.find((name) => !isUtf8(name));
  if (odd) throw new Error(`the name of ${join(path, odd.toString())} is not UTF-8; rename it`);
  return names.sort((a, b) => a.compare(b)).map(String);
}
