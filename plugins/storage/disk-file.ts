import type { Stats } from 'node:fs';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, ifMissing, mapLimited } from '../../core/api/index.js';
import { swarmHash, type StorageRequest } from '../snark/api/index.js';
import { toFileStat, type FileStat } from './batch-jobs.js';
import { FolderListings } from './listings.js';
import { jobError, type DiskWorkers } from './workers.js';

/** Enough to keep Node's file threads busy. */
export const PARALLEL_CALLS = 8;

/** FAT keeps a file's time in steps of two seconds, and exFAT drivers in steps of up to that. */
export const COARSE_TIME_MS = 2000;

export interface DiskFile {
  readonly index: number;
  /** The absolute path that the file has when it is not skipped. */
  readonly finalPath: string;
  /** The current path: `finalPath`, or a hidden one while the file is skipped. */
  path: string;
  readonly offset: number;
  readonly length: number;
  /** A symbolic link (BEP 47). It holds no data, so it is never read, written or statted. */
  readonly link: boolean;
}

const hiddenFolder = ({ dir, metainfo }: StorageRequest): string =>
  join(dir, `.boojum-${swarmHash(metainfo)}.parts`);

export const hiddenPath = (request: StorageRequest, index: number): string =>
  join(hiddenFolder(request), String(index));

export function statIfPresent(path: string): Promise<Stats | undefined> {
  return stat(path)
    .catch(ifMissing)
    .catch((error: unknown) => {
      throw failure(`cannot read ${path}`, error);
    });
}

/** Whether anything has this name, even a symbolic link that leads nowhere. */
export async function exists(path: string): Promise<boolean> {
  return (await lstat(path).catch(ifMissing)) !== undefined;
}

async function statFile(path: string): Promise<FileStat | undefined> {
  const own = await lstat(path).catch(() => undefined);
  if (own && !own.isSymbolicLink()) return toFileStat(own);
  const stats = await statIfPresent(path);
  return stats && { ...toFileStat(stats), linkedTo: own && (await realpath(path)) };
}

/** From this many files on, starting a worker costs less than it saves. */
export const MANY_FILES = 500;
const STATS_PER_JOB = 5000;

/** Gives undefined for a file that is absent or is one of the torrent's links. */
export async function statFiles(
  files: readonly DiskFile[],
  workers: DiskWorkers,
): Promise<(FileStat | undefined)[]> {
  if (files.length < MANY_FILES) {
    return mapLimited(files, PARALLEL_CALLS, async ({ link, path }) =>
      link ? undefined : statFile(path),
    );
  }
  const found = await mapLimited(inBatches(files, STATS_PER_JOB), workers.size, async (batch) => {
    const { results, failure } = await workers.run(
      'stat',
      batch.map(({ link, path }) => (link ? '' : path)),
    );
    if (failure) throw jobError('read', failure);
    return results;
  });
  return found.flat();
}

export function* inBatches<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}

/**
 * A file normally has its safe name. Data from another client, or that the torrent was made from,
 * may have the original name, which is used if the size is right and the safe name is free.
 */
export async function locateFiles(request: StorageRequest): Promise<DiskFile[]> {
  const {
    dir,
    metainfo: { files },
  } = request;
  const hidden = new Set(await readdir(hiddenFolder(request)).catch(() => []));
  const listings = new FolderListings();

  async function choose(safe: string, original: string, length: number): Promise<string> {
    const stats = await statIfPresent(original);
    const fits =
      stats?.isFile() === true && stats.size === length && (await listings.has(original));
    return fits && !(await statIfPresent(safe)) ? original : safe;
  }

  const finalPaths = files.map(({ path }) => join(dir, path));
  const renamed = files.flatMap(({ originalPath, length }, index) =>
    originalPath ? { index, length, original: join(dir, originalPath) } : [],
  );
  await mapLimited(renamed, PARALLEL_CALLS, async ({ index, original, length }) => {
    finalPaths[index] = await choose(finalPaths[index] ?? '', original, length);
  });
  return files.map(({ offset, length, link }, index) => {
    const finalPath = finalPaths[index] ?? '';
    const path = hidden.has(String(index)) ? hiddenPath(request, index) : finalPath;
    return { index, finalPath, path, offset, length, link };
  });
}
