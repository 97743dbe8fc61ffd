import { lstat, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../util/errors.js';
import { createFileAtomic, removeTempFiles } from '../config/atomic-file.js';
import { installDir } from './folders.js';
import { isHomeUnwritable, lockHome, type HomeLock } from './home-lock.js';

export const defaultsDir = (): string => join(installDir(), 'config');

/** Gives the home folder each commented default file that it lacks. */
export async function copyDefaults(home: string): Promise<void> {
  const defaults = defaultsDir();
  for (const name of await readdir(defaults)) {
    if (await lstat(join(home, name)).catch(ifMissing)) continue;
    await createFileAtomic(join(home, name), await readFile(join(defaults, name)));
  }
}

/**
 * Creates and locks the home folder, removes the temporary files that a crash left, and copies the
 * default config files. If the folder is full or read-only, the router copies them later.
 */
export async function prepareHome(home: string): Promise<HomeLock> {
  const lock = await lockHome(home);
  try {
    await removeTempFiles(home);
    await copyDefaults(home).catch(async (error: unknown) => {
      if (!(await isHomeUnwritable(home, error)) && !(await isAbsent(home))) throw error;
    });
    return lock;
  } catch (error) {
    await lock.dispose();
    throw error;
  }
}

const isAbsent = async (path: string): Promise<boolean> => !(await lstat(path).catch(ifMissing));
