import { access, constants, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { failure, ifMissing } from '../../core/api/index.js';

/**
 * Throws if `path` cannot be written, or if writing it would replace a file that is not a torrent.
 */
export async function checkTorrentOutput(path: string): Promise<void> {
  try {
    await access(dirname(resolve(path)), constants.W_OK);
    const handle = await open(path, 'r').catch(ifMissing);
    if (!handle) return;
    const start = await handle.read(Buffer.alloc(8)).finally(() => handle.close());
    const isOther = start.bytesRead > 0 && !/^d\d+:/.test(start.buffer.toString('latin1'));
    if (isOther && !/\.torrent$/i.test(path)) throw new Error('it exists, and is not a torrent');
  } catch (error) {
    throw failure(`cannot write ${path}`, error);
  }
}
