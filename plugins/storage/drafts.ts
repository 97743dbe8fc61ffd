// The hidden names that a file has for a while when it is moved or copied. Each follows from the
// file's own name, so whatever a crash leaves can be found again.
import { createHash } from 'node:crypto';
import { rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { failure } from '../../core/api/index.js';
import { fitName } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import { Listings } from './listings.js';

/** Short, so that a draft fits on any disk that takes the file's own name. */
const NAME_BYTES = 80;

/**
 * `partial` is a copy that is being made. `arriving` is a whole copy that waits for its name, and
 * `leaving` is the file itself, on its way out.
 */
type DraftKind = 'partial' | 'arriving' | 'leaving';

export class Drafts {
  constructor(private readonly infoHash: string) {}

  pathOf(path: string, kind: DraftKind): string {
    const name = basename(path);
    const id = createHash('sha1').update(`${this.infoHash}/${name}`).digest('hex').slice(0, 12);
    return join(dirname(path), `.${fitName(name, '', true, NAME_BYTES)}.boojum-${id}.${kind}`);
  }

  /** Gives whole drafts of these files their names, where those are free, and drops partial ones. */
  async recover(paths: readonly string[]): Promise<void> {
    const listings = new Listings();
    for (const path of paths) {
      try {
        const partial = this.pathOf(path, 'partial');
        if (await listings.has(partial)) await rm(partial, { force: true });
        for (const kind of ['leaving', 'arriving'] as const) {
          const draft = this.pathOf(path, kind);
          if ((await listings.has(draft)) && !(await exists(path))) await rename(draft, path);
        }
      } catch (error) {
        throw failure(`cannot look for an unfinished move of ${path}`, error);
      }
    }
  }
}
