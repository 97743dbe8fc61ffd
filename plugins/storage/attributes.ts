// Symbolic links and executable files (BEP 47). A link's target is never copied from the torrent.
// It is computed from the target's path on disk, which may have been made safe or renamed.
import { constants } from 'node:fs';
import { lstat, open, readlink, symlink } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { failure, mapLimited } from '../../core/api/index.js';
import type { TorrentFile } from '../snark/api/index.js';
import { PARALLEL_CALLS } from './disk-file.js';
import type { TorrentFolders } from './folders.js';
import { LinkTargets } from './link-targets.js';

const READ_BITS = 0o444;
const EXECUTE_BITS = 0o111;

export interface Link {
  index: number;
  path: string;
  /** The relative path that the link holds. Undefined if its target is not in the torrent. */
  text: string | undefined;
}

/** `finalPaths` has the absolute path of each file. */
export function linksOf(files: readonly TorrentFile[], finalPaths: readonly string[]): Link[] {
  const targets = new LinkTargets(files);
  return files.flatMap((file, index) => {
    if (!file.link) return [];
    const path = finalPaths[index] ?? '';
    const node = targets.find(file);
    const target = node && join(finalPaths[node.index] ?? '', '../'.repeat(node.levelsUp));
    return { index, path, text: target && (relative(dirname(path), target) || '.') };
  });
}

const isIntact = async ({ path, text }: Link): Promise<boolean> =>
  (await readlink(path).catch(() => null)) === text;

/** The links on disk that are still as we made them. Only these may be moved or deleted. */
export async function intactLinks(links: readonly Link[]): Promise<Link[]> {
  const intact = await mapLimited(links, PARALLEL_CALLS, isIntact);
  return links.filter((_, at) => intact[at]);
}

/** Fails if something else already has the link's name. */
export async function makeLink(link: Link, folders: TorrentFolders): Promise<void> {
  try {
    if (link.text === undefined) throw new Error('what it points to is not in the torrent');
    if (await isIntact(link)) return;
    await folders.prepareFor(link.path);
    await symlink(link.text, link.path);
  } catch (error) {
    throw failure(`the link ${link.path} is not made`, error);
  }
}

/** Lets whoever may read the file also execute it. A symbolic link is left alone. */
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
