import { open } from 'node:fs/promises';
import { failure } from '../util/errors.js';
import { readLimited } from '../util/streams.js';
import { formatBytes } from '../util/text.js';

/** Reads a whole file or pipe, and refuses one over the limit without loading it. */
export async function readFileLimited(path: string, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Error => new Error(`it is over the limit of ${formatBytes(maxBytes)}`);
  try {
    const handle = await open(path, 'r');
    try {
      const stats = await handle.stat();
      if (stats.size > maxBytes) throw tooLarge();
      if (stats.isFile()) return await handle.readFile();
      return await readLimited(handle.createReadStream(), maxBytes, tooLarge);
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw failure(`cannot read ${path}`, error);
  }
}
