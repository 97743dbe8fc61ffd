import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode, failure } from '../util/errors.js';

/**
 * Node's recursive mkdir reports a full or read-only disk as "no such file". Making one level at a
 * time gives the real error.
 */
async function makeStepByStep(dir: string, mode: number | undefined): Promise<void> {
  try {
    await mkdir(dir, { recursive: true, mode });
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' || dirname(dir) === dir) throw error;
    await makeStepByStep(dirname(dir), mode);
    await mkdir(dir, { mode });
  }
}

/** Creates a folder and any missing parents. An error names the folder and the real cause. */
export async function makeFolder(dir: string, mode?: number): Promise<void> {
  await makeStepByStep(dir, mode).catch((error: unknown) => {
    throw failure(`cannot create ${dir}`, error);
  });
}
