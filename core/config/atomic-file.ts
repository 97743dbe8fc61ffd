import { randomBytes } from 'node:crypto';
import { lstat, open, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, failure, ifMissing } from '../api/errors.js';

const DRAFT_NAME = /^\.[0-9a-f]{12}\.tmp$/;
/** How far `removeDrafts` looks, since a plugin may keep any amount of data in the home folder. */
const SWEEP_LIMITS = { depth: 8, folders: 2000 };

/** Makes the folder's list of names durable, where the platform can. */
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
  /** A file that is there by the time the draft is whole is left as it is. */
  keepsExisting: boolean;
}

async function writeThroughDraft(path: string, content: Content, triesLeft = 2): Promise<void> {
  let draft: string | undefined;
  let isWhole = false;
  try {
    const target = (await realpath(path).catch(ifMissing)) ?? path;
    const existing = await stat(target).catch(ifMissing);
    if (existing && !existing.isFile()) throw new Error('it is not a regular file');
    draft = join(dirname(target), `.${randomBytes(6).toString('hex')}.tmp`);
    const handle = await open(draft, 'wx', content.mode ?? existing?.mode);
    try {
      await handle.writeFile(content.data);
      await handle.sync();
    } finally {
      await handle.close();
    }
    isWhole = true;
    if (content.keepsExisting && (await lstat(target).catch(ifMissing))) await rm(draft);
    else await rename(draft, target);
    await syncFolder(dirname(target));
  } catch (error) {
    if (draft) await rm(draft, { force: true }).catch(() => undefined);
    // A router that was starting has taken the draft for one that a crash left.
    if (isWhole && errorCode(error) === 'ENOENT' && triesLeft > 1)
      return writeThroughDraft(path, content, triesLeft - 1);
    throw failure(`cannot write ${path}`, error);
  }
}

/**
 * After a crash or a full disk, the file holds all of its old content or all of the new.
 * A link is written through, and an existing file keeps its mode unless one is given.
 */
export function writeFileAtomic(
  path: string,
  data: string | Uint8Array,
  mode?: number,
): Promise<void> {
  return writeThroughDraft(path, { data, mode, keepsExisting: false });
}

/** The same, except that a file which exists is left as it is. */
export function createFileAtomic(
  path: string,
  data: string | Uint8Array,
  mode?: number,
): Promise<void> {
  return writeThroughDraft(path, { data, mode, keepsExisting: true });
}

/** Removes the drafts of writes that a crash cut short, in `root` and below. It follows no link. */
export async function removeDrafts(root: string): Promise<void> {
  const folders = [{ dir: root, depth: 0 }];
  for (const { dir, depth } of folders) {
    for (const entry of await readdir(dir, { withFileTypes: true }).catch(() => [])) {
      const { name } = entry;
      if (entry.isFile() && DRAFT_NAME.test(name)) {
        await rm(join(dir, name)).catch(() => undefined);
      } else if (entry.isDirectory() && name !== 'node_modules') {
        if (depth < SWEEP_LIMITS.depth && folders.length < SWEEP_LIMITS.folders)
          folders.push({ dir: join(dir, name), depth: depth + 1 });
      }
    }
  }
}
