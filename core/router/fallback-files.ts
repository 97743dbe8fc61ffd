// While the home folder is full or read-only, the files that tell other processes about a running
// router are kept in a folder that the whole machine shares. Their names are made from the home
// folder's, so each process finds them, and anyone can guess them, so their owner is checked.
import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { open, realpath, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';

const MAX_FILE_BYTES = 64 * 1024;

/** /dev/shm is memory, so it has room when the disk has none, and systemd's PrivateTmp leaves it shared. */
const sharedDirs = (): string[] =>
  process.platform === 'linux' ? ['/dev/shm', '/tmp'] : [tmpdir()];

/** The real path, also of a folder that could not be created yet. */
async function realPathOf(path: string): Promise<string> {
  const parent = dirname(path);
  return realpath(path).catch(async () =>
    parent === path ? path : join(await realPathOf(parent), basename(path)),
  );
}

/**
 * The paths that stand in for `name`: one list for each shared folder, the best folder first. A
 * list has a path for the home's real path, and one for its inode, which a bind mount shares.
 */
export async function fallbackPaths(home: string, name: string): Promise<string[][]> {
  const found = await stat(home, { bigint: true }).catch(() => undefined);
  const keys = [await realPathOf(home), ...(found ? [`${found.dev}:${found.ino}`] : [])];
  const hashes = keys.map((key) => createHash('sha256').update(key).digest('hex').slice(0, 24));
  return sharedDirs().map((dir) => hashes.map((hash) => join(dir, `boojum-${hash}.${name}`)));
}

/** Undefined unless it is a file of this user's, of root's, or of the home folder's owner's. */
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
