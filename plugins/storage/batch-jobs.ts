// One call on each of many files. These block, so they run on a worker. That is ten times cheaper
// than a trip through Node's own threads for each open, write and close.
import { closeSync, fdatasyncSync, fstatSync, lstatSync, openSync } from 'node:fs';
import { realpathSync, statSync, writeSync, type Stats } from 'node:fs';

/** The error code of a write that was not made, because the file has another hard link. */
export const HARD_LINKED = 'HARD_LINKED';

/** What we need of a file's `stat`. */
export interface Found {
  size: number;
  mtimeMs: number;
  isFile: boolean;
  /** Its real path, if it is a symbolic link. */
  linkedTo?: string;
}

export interface JobFailure {
  path: string;
  code: string | undefined;
  message: string;
}

/** The files before the one that failed, if any did. */
export interface BatchResult<R> {
  results: R[];
  failure?: JobFailure;
}

export interface Target {
  path: string;
  /** For `open`. */
  flags: number;
}

export const foundOf = (stats: Stats): Found => ({
  size: stats.size,
  mtimeMs: stats.mtimeMs,
  isFile: stats.isFile(),
});

function each<T extends { path: string }, R>(items: T[], work: (item: T) => R): BatchResult<R> {
  const results: R[] = [];
  for (const item of items) {
    try {
      results.push(work(item));
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      return { results, failure: { path: item.path, code, message } };
    }
  }
  return { results };
}

function withFile<R>({ path, flags }: Target, work: (fd: number) => R): R {
  const fd = openSync(path, flags, 0o666);
  try {
    return work(fd);
  } finally {
    closeSync(fd);
  }
}

export function statFiles(paths: string[]): BatchResult<Found | undefined> {
  return each(
    paths.map((path) => ({ path })),
    ({ path }) => {
      try {
        const stats = lstatSync(path, { throwIfNoEntry: false });
        if (!stats?.isSymbolicLink()) return stats && foundOf(stats);
        const target = statSync(path, { throwIfNoEntry: false });
        return target && { ...foundOf(target), linkedTo: realpathSync.native(path) };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
        throw error;
      }
    },
  );
}

/** Each part takes its bytes from `at`. A file with more hard links than `maxLinks` ends the job. */
export function writeFiles(job: {
  bytes: Uint8Array;
  parts: (Target & { at: number; position: number; length: number; maxLinks?: number })[];
}): BatchResult<null> {
  return each(job.parts, (part) =>
    withFile(part, (fd) => {
      const { at, position, length, maxLinks } = part;
      if (maxLinks !== undefined && fstatSync(fd).nlink > maxLinks)
        throw Object.assign(new Error('it has other hard links'), { code: HARD_LINKED });
      for (let done = 0; done < length;) {
        const written = writeSync(fd, job.bytes, at + done, length - done, position + done);
        if (written === 0) throw new Error('the disk takes no more');
        done += written;
      }
      return null;
    }),
  );
}

export function syncFiles(targets: Target[]): BatchResult<Found> {
  return each(targets, (target) =>
    withFile(target, (fd) => {
      fdatasyncSync(fd);
      return foundOf(fstatSync(fd));
    }),
  );
}
