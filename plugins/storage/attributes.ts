// BEP 47 on disk. A link's text is never the torrent's own: it is worked out from where the target
// lies here, after names were made safe and files renamed.
import { constants } from 'node:fs';
import { lstat, open, readlink, symlink } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { failure, mapLimited } from '../../core/api/index.js';
import type { TorrentFile } from '../snark/api/index.js';
import { PARALLEL_CALLS } from './disk-file.js';
import type { Folders } from './folders.js';
import { LinkTargets } from './link-targets.js';

const READ_BITS = 0o444;
const EXECUTE_BITS = 0o111;

export interface Link {
  /** Among the metainfo's files. */
  index: number;
  path: string;
  /** Relative. Undefined if what it points to is not in the torrent. */
  text: string | undefined;
}

/** `homes` has the absolute path of each file. */
export function linksOf(files: readonly TorrentFile[], homes: readonly string[]): Link[] {
  const targets = new LinkTargets(files);
  return files.flatMap((file, index) => {
    if (!file.link) return [];
    const path = homes[index] ?? '';
    const node = targets.find(file);
    const target = node && join(homes[node.index] ?? '', '../'.repeat(node.levelsUp));
    return { index, path, text: target && (relative(dirname(path), target) || '.') };
  });
}

const stands = async ({ path, text }: Link): Promise<boolean> =>
  (await readlink(path).catch(() => null)) === text;

/** Those that are on disk as we would make them, and so are the torrent's to move or delete. */
export async function standingLinks(links: readonly Link[]): Promise<Link[]> {
  const standing = await mapLimited(links, PARALLEL_CALLS, stands);
  return links.filter((_, at) => standing[at]);
}

/** Replaces nothing. */
export async function makeLink(link: Link, folders: Folders): Promise<void> {
  try {
    if (link.text === undefined) throw new Error('what it points to is not in the torrent');
    if (await stands(link)) return;
    await folders.prepareFor(link.path);
    await symlink(link.text, link.path);
  } catch (error) {
    throw failure(`the link ${link.path} is not made`, error);
  }
}

/** For those who may read it. A link that the user put in its place is left alone. */
export async function makeExecutable(path: string): Promise<void> {
  try {
    const stats = await lstat(path);
    if (!stats.isFile() || (stats.mode & EXECUTE_BITS) !== 0) return;
    if (stats.nlink > 1) throw new Error('it has other hard links, whose mode would change too');
    const handle = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW);
    const mode = (stats.mode & 0o777) | ((stats.mode & READ_BITS) >> 2);
    await handle.chmod(mode).finally(() => handle.close());
  } catch (error) {
    throw failure(`cannot make ${path} executable`, error);
  }
}
