// Jobs that stat, write or flush many files. They use blocking calls on a worker thread, which is
// ten times cheaper than going through Node's thread pool for each open, write and close.
import { closeSync, fdatasyncSync, fstatSync, lstatSync, openSync } from 'node:fs';
import { realpathSync, statSync, writeSync, type Stats } from 'node:fs';

/** The error code of a write that was not made, because the file has another hard link. */
export const HARD_LINKED = 'HARD_LINKED';

export interface FileStat {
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

/** A job stops at the first failure. `results` covers the files before it. */
export interface BatchResult<R> {
  results: R[];
  failure?: JobFailure;
}

export interface OpenTarget {
  path: string;
  flags: number;
}

export const toFileStat = (stats: Stats): FileStat => ({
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

function withFile<R>({ path, flags }: OpenTarget, work: (fd: number) => R): R {
  const fd = openSync(path, flags, 0o666);
  try {
    return work(fd);
  } finally {
    closeSync(fd);
  }
}

export function statFiles(paths: string[]): BatchResult<FileStat | undefined> {
  return each(
    paths.map((path) => ({ path })),
    ({ path }) => {
      try {
        const stats = lstatSync(path, { throwIfNoEntry: false });
        if (!stats?.isSymbolicLink()) return stats && toFileStat(stats);
        const target = statSync(path, { throwIfNoEntry: false });
        return target && { ...toFileStat(target), linkedTo: realpathSync.native(path) };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
        throw error;
      }
    },
  );
}

/** A part's data starts at `at` in `bytes`. The job fails at a file with over `maxLinks` links. */
export function writeFiles(job: {
  bytes: Uint8Array;
  parts: (OpenTarget & { at: number; position: number; length: number; maxLinks?: number })[];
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

export function syncFiles(targets: OpenTarget[]): BatchResult<FileStat> {
  return each(targets, (target) =>
    withFile(target, (fd) => {
      fdatasyncSync(fd);
      return toFileStat(fstatSync(fd));
    }),
  );
}
