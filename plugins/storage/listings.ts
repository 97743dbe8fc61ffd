import { readdir } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { ifMissing } from '../../core/api/index.js';

/**
 * A cache of the names in folders. Unlike `stat`, a listing shows a name's real spelling on a disk
 * that ignores letter case, and is not stale on a pool or overlay that caches look-ups.
 */
export class FolderListings {
  private readonly folders = new Map<string, Promise<ReadonlySet<string>>>();

  /** Empty for a folder that is not there. */
  of(folder: string): Promise<ReadonlySet<string>> {
    let names = this.folders.get(folder);
    if (!names) {
      names = readdir(folder)
        .catch(ifMissing)
        .then((list) => new Set(list));
      this.folders.set(folder, names);
    }
    return names;
  }

  /** Whether the path's folder lists its name, in exactly that spelling. */
  async has(path: string): Promise<boolean> {
    return (await this.of(dirname(path))).has(basename(path));
  }

  forget(folder: string): void {
    this.folders.delete(folder);
  }
}
