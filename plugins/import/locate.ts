// Finds a torrent's files on disk, and fits them to Boojum's rule that the data is DIR/NAME.
import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { failure, ifMissing, mapLimited } from '../../core/api/index.js';
import type { ForeignData, ForeignFile } from './foreign.js';

interface FoundFile {
  folder: string;
  /** The path below the folder, without the client's suffix. */
  path: string;
  /** The file's full path on disk. */
  at: string;
  stats: Stats;
}

export interface Located {
  dir: string;
  location: string;
  paths: string[];
  /** Each file as it is now, or undefined if it is not on disk. */
  found: (FoundFile | undefined)[];
  /** The folder that the client saves to, which is not `location` if the torrent is `loose`. */
  folder: string;
  /**
   * The torrent's files have no folder of their own, so the client's folder is used as the
   * torrent's.
   */
  loose: boolean;
}

const staysInside = (path: string): boolean =>
  path.split('/').every((part) => !/^\.{0,2}$|\0/.test(part));

async function findFile(
  { paths }: ForeignFile,
  { folders, suffix }: ForeignData,
): Promise<FoundFile | undefined> {
  for (const ending of new Set(['', suffix ?? '']))
    for (const folder of new Set(folders))
      for (const path of new Set(paths.filter(staysInside))) {
        const at = join(folder, path + ending);
        const stats = await stat(at)
          .catch(ifMissing)
          .catch((error: unknown) => {
            throw failure(`cannot read ${at}`, error);
          });
        if (stats?.isFile()) return { folder, path, at, stats };
      }
  return undefined;
}

function folderWithMostData(folders: string[], found: Located['found']): string | undefined {
  const bytesIn = (folder: string): number =>
    found.reduce((sum, file) => sum + (file?.folder === folder ? file.stats.size + 1 : 0), 0);
  return folders.filter((each) => bytesIn(each) > 0).sort((a, b) => bytesIn(b) - bytesIn(a))[0];
}

const rootOf = (path: string): string => path.split('/', 1)[0] ?? '';

export async function locate(data: ForeignData, dir: string): Promise<Located> {
  const found = await mapLimited(data.files, 8, (file) => findFile(file, data));
  const folder = folderWithMostData(data.folders, found) ?? dir;
  const roots = new Set(found.flatMap((file) => (file ? rootOf(file.path) : [])));
  const paths = data.files.map((file, index) => {
    const usable = file.paths.filter(staysInside);
    const path = found[index]?.path ?? usable.find((each) => roots.has(rootOf(each))) ?? usable[0];
    if (path !== undefined) return path;
    throw new Error(`its file ${file.paths.join()} lies outside its folder; move it there first`);
  });
  const loose = new Set(paths.map(rootOf)).size > 1;
  if (!loose) return { dir, location: folder, paths, found, folder, loose };
  const [parent, name] = [dirname(folder), basename(folder)];
  if (name === '') throw new Error(`its files lie loose in ${folder}; give them a folder first`);
  const inFolder = paths.map((path) => `${name}/${path}`);
  // The folder's name is now the torrent's name, so it can move only to a destination with that
  // name.
  const target = basename(dir) === name ? dirname(dir) : parent;
  return { dir: target, location: parent, paths: inFolder, found, folder, loose };
}
