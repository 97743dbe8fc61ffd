// The hidden temporary names that a file has during a move or copy. They are derived from the
// file's own name, so whatever a crash leaves can be found again.
import { createHash } from 'node:crypto';
import { rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { failure } from '../../core/api/index.js';
import { fitName } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import { FolderListings } from './listings.js';

/** Short, so that a temporary name fits on any disk that accepts the file's own name. */
const NAME_BYTES = 80;

/**
 * `partial` is an unfinished copy. `arriving` is a complete copy that has not been renamed yet.
 * `leaving` is the source file, hidden just before it is removed.
 */
type TempKind = 'partial' | 'arriving' | 'leaving';

export class TempNames {
  constructor(private readonly infoHash: string) {}

  pathOf(path: string, kind: TempKind): string {
    const name = basename(path);
    const id = createHash('sha1').update(`${this.infoHash}/${name}`).digest('hex').slice(0, 12);
    return join(dirname(path), `.${fitName(name, '', true, NAME_BYTES)}.boojum-${id}.${kind}`);
  }

  /** After a crash, deletes partial copies, and gives complete ones their real names if free. */
  async recover(paths: readonly string[]): Promise<void> {
    const listings = new FolderListings();
    for (const path of paths) {
      try {
        const partial = this.pathOf(path, 'partial');
        if (await listings.has(partial)) await rm(partial, { force: true });
        for (const kind of ['leaving', 'arriving'] as const) {
          const temp = this.pathOf(path, kind);
          if ((await listings.has(temp)) && !(await exists(path))) await rename(temp, path);
        }
      } catch (error) {
        throw failure(`cannot look for an unfinished move of ${path}`, error);
      }
    }
  }
}
