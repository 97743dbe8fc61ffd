// The only change that an import makes to the other client's data: an unfinished file loses its
// suffix, and a file in the client's other folder moves to the folder that holds the rest.
// Transmission and qBittorrent still find the files under these names.
import { lstat, mkdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { failure, ifMissing, syncFolder } from '../../core/api/index.js';
import type { Located } from './locate.js';

export interface Renaming {
  from: string;
  to: string;
}

export function renamingsOf({ found, location, paths }: Located): Renaming[] {
  return found.flatMap((file, index) => {
    const to = join(location, paths[index] ?? '');
    return file && file.at !== to ? { from: file.at, to } : [];
  });
}

/** Renames the files, then runs `next`. If anything fails, they get their old names back. */
export async function withRenamedFiles(
  renamings: Renaming[],
  next: () => Promise<void>,
): Promise<void> {
  const done: Renaming[] = [];
  try {
    for (const { from, to } of renamings) {
      try {
        if (await lstat(to).catch(ifMissing)) throw new Error('something else has that name');
        await mkdir(dirname(to), { recursive: true });
        await rename(from, to);
      } catch (error) {
        throw failure(`cannot rename ${from} to ${to}`, error);
      }
      done.push({ from, to });
    }
    for (const folder of new Set(done.map(({ to }) => dirname(to)))) await syncFolder(folder);
    await next();
  } catch (error) {
    for (const { from, to } of done) await rename(to, from).catch(() => undefined);
    throw error;
  }
}
