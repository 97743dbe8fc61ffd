// While the home folder is full or read-only, router.lock and console.json are kept in a folder
// that the whole machine shares. Their names are derived from the home folder's path, so that other
// processes can find them. Any user could create such a file, so its owner is checked.
import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { open, realpath, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';

const MAX_FILE_BYTES = 64 * 1024;

/**
 * /dev/shm is in memory, so it has room when the disk is full, and systemd's PrivateTmp does not
 * hide it.
 */
const sharedDirs = (): string[] =>
  process.platform === 'linux' ? ['/dev/shm', '/tmp'] : [tmpdir()];

/** Like `realpath`, but also works for a folder that does not exist yet. */
async function realPathOf(path: string): Promise<string> {
  const parent = dirname(path);
  return realpath(path).catch(async () =>
    parent === path ? path : join(await realPathOf(parent), basename(path)),
  );
}

/**
 * The fallback paths for the file `name`: one list for each shared folder, in order of preference.
 * Each list has a path derived from the home folder's real path, and one derived from its inode,
 * which stays the same through a bind mount.
 */
export async function fallbackPaths(home: string, name: string): Promise<string[][]> {
  const found = await stat(home, { bigint: true }).catch(() => undefined);
  const keys = [await realPathOf(home), ...(found ? [`${found.dev}:${found.ino}`] : [])];
  const hashes = keys.map((key) => createHash('sha256').update(key).digest('hex').slice(0, 24));
  return sharedDirs().map((dir) => hashes.map((hash) => join(dir, `boojum-${hash}.${name}`)));
}

/**
 * Reads a fallback file. Resolves to undefined unless this user, root or the home folder's owner
 * owns it.
 */
export async function readFallback(home: string, path: string): Promise<string | undefined> {
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  const handle = await open(path, flags).catch(() => undefined);
  if (!handle) return undefined;
  try {
    const file = await handle.stat();
    const trusted = [0, process.getuid?.(), (await stat(home).catch(() => undefined))?.uid];
    if (!file.isFile() || file.size > MAX_FILE_BYTES || !trusted.includes(file.uid))
      return undefined;
    return await handle.readFile('utf8');
  } finally {
    await handle.close();
  }
}
