import { randomBytes } from 'node:crypto';
import { lstat, open, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, failure, ifMissing } from '../util/errors.js';

const TEMP_NAME = /^\.[0-9a-f]{12}\.tmp$/;
/** How far `removeTempFiles` searches. A plugin may keep any amount of data in the home folder. */
const SWEEP_LIMITS = { depth: 8, folders: 2000 };

/** Flushes a folder's entries to disk, where the platform supports that. */
export async function syncFolder(dir: string): Promise<void> {
  try {
    const handle = await open(dir, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    const unsupported = ['EINVAL', 'EISDIR', 'EPERM', 'EACCES', 'ENOTSUP'];
    if (!unsupported.includes(errorCode(error) ?? '')) throw error;
  }
}

interface Content {
  data: string | Uint8Array;
  mode: number | undefined;
  /** If the target exists once the temporary file is complete, the target is left as it is. */
  keepsExisting: boolean;
}

async function writeViaTempFile(path: string, content: Content, triesLeft = 2): Promise<void> {
  let temp: string | undefined;
  let isComplete = false;
  try {
    const target = (await realpath(path).catch(ifMissing)) ?? path;
    const existing = await stat(target).catch(ifMissing);
    if (existing && !existing.isFile()) throw new Error('it is not a regular file');
    temp = join(dirname(target), `.${randomBytes(6).toString('hex')}.tmp`);
    const handle = await open(temp, 'wx', content.mode ?? existing?.mode);
    try {
      await handle.writeFile(content.data);
      await handle.sync();
    } finally {
      await handle.close();
    }
    isComplete = true;
    if (content.keepsExisting && (await lstat(target).catch(ifMissing))) await rm(temp);
    else await rename(temp, target);
    await syncFolder(dirname(target));
  } catch (error) {
    if (temp) await rm(temp, { force: true }).catch(() => undefined);
    // A router that was starting has removed the temporary file as a leftover from a crash.
    if (isComplete && errorCode(error) === 'ENOENT' && triesLeft > 1)
      return writeViaTempFile(path, content, triesLeft - 1);
    throw failure(`cannot write ${path}`, error);
  }
}

/**
 * Replaces a file so that, after a crash or a full disk, it holds all of its old content or all of
 * the new. A symbolic link is followed, and an existing file keeps its mode unless one is given.
 */
export function writeFileAtomic(
  path: string,
  data: string | Uint8Array,
  mode?: number,
): Promise<void> {
  return writeViaTempFile(path, { data, mode, keepsExisting: false });
}

/** Like `writeFileAtomic`, but leaves an existing file as it is. */
export function createFileAtomic(
  path: string,
  data: string | Uint8Array,
  mode?: number,
): Promise<void> {
  return writeViaTempFile(path, { data, mode, keepsExisting: true });
}

/** Removes the temporary files that a crash left in `root` and below. It follows no links. */
export async function removeTempFiles(root: string): Promise<void> {
  const folders = [{ dir: root, depth: 0 }];
  for (const { dir, depth } of folders) {
    for (const entry of await readdir(dir, { withFileTypes: true }).catch(() => [])) {
      const { name } = entry;
      if (entry.isFile() && TEMP_NAME.test(name)) {
        await rm(join(dir, name)).catch(() => undefined);
      } else if (entry.isDirectory() && name !== 'node_modules') {
        if (depth < SWEEP_LIMITS.depth && folders.length < SWEEP_LIMITS.folders)
          folders.push({ dir: join(dir, name), depth: depth + 1 });
      }
    }
  }
}
