import { lstat, mkdir, realpath, rmdir, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode, failure, ifMissing, mapLimited, syncFolder } from '../../core/api/index.js';
import type { StorageRequest } from '../snark/api/index.js';

export const linkedFolderError = (path: string): Error =>
  new Error(
    `cannot write ${path}: its folder is a symbolic link; move the torrent to get a copy of its own`,
  );

/** Creates a torrent's folders on demand, and never follows a link out of the download folder. */
export class TorrentFolders {
  private readonly ready = new Map<string, Promise<void>>();
  /** The folders that may have a new entry since they were last flushed. */
  private readonly changed = new Set<string>();

  private readonly linked = new Map<string, Promise<string | undefined>>();
  private readonly root: string;

  constructor(private readonly request: Pick<StorageRequest, 'dir' | 'assertMounted'>) {
    this.root = request.dir;
  }

  /** Creates the parent folder of `path`, if that is needed. */
  prepareFor(path: string): Promise<void> {
    const folder = dirname(path);
    // Only the top level needs this check. If the drive is not mounted, deeper folders do not
    // exist.
    const mounted = folder === this.root ? this.request.assertMounted?.() : undefined;
    return mounted ? mounted.then(() => this.prepare(folder)) : this.prepare(folder);
  }

  /** The real path of the folder that holds `path`, if a symbolic link below the root leads to it. */
  linkedFolderOf(path: string): Promise<string | undefined> {
    const folder = dirname(path);
    let linked = this.linked.get(folder);
    if (!linked) this.linked.set(folder, (linked = this.followLinks(folder)));
    return linked;
  }

  /** Makes `linkedFolderOf` look at the disk again. */
  forgetLinks(): void {
    this.linked.clear();
  }

  async flush(): Promise<void> {
    const folders = [...this.changed];
    this.changed.clear();
    await mapLimited(folders, 2, (folder) => syncFolder(folder).catch(ifMissing));
  }

  /** Deletes files, then the folders left empty. A file inside a symlinked folder stays. */
  async remove(paths: readonly string[]): Promise<void> {
    await mapLimited(paths, 4, async (path) => {
      if (await this.linkedFolderOf(path)) return;
      await unlink(path)
        .catch(ifMissing)
        .catch((error: unknown) => {
          throw failure(`cannot delete ${path}`, error);
        });
    });
    await this.prune(paths);
  }

  /** Removes the empty folders above these paths, but never the download folder. */
  async prune(paths: readonly string[]): Promise<void> {
    const folders = new Set<string>();
    for (const path of paths) {
      if (await this.linkedFolderOf(path)) continue;
      let folder = dirname(path);
      for (; folder.length > this.root.length && !folders.has(folder); folder = dirname(folder))
        folders.add(folder);
    }
    for (const folder of [...folders].sort((a, b) => b.length - a.length)) {
      await rmdir(folder).then(
        () => this.ready.delete(folder),
        () => undefined,
      );
    }
  }

  private prepare(folder: string): Promise<void> {
    this.changed.add(folder);
    let ready = this.ready.get(folder);
    if (!ready) this.ready.set(folder, (ready = this.create(folder)));
    return ready;
  }

  private async followLinks(folder: string): Promise<string | undefined> {
    if (folder.length <= this.root.length) return undefined;
    const above = await this.linkedFolderOf(folder);
    const isLinked = above ?? (await lstat(folder).catch(ifMissing))?.isSymbolicLink();
    return isLinked ? ((await realpath(folder).catch(ifMissing)) ?? folder) : undefined;
  }

  private async create(folder: string): Promise<void> {
    // The download folder is the user's own choice, and may be a link.
    const isRoot = folder === this.root;
    if (!isRoot) await this.prepareFor(folder);
    try {
      await mkdir(folder, { recursive: isRoot });
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw failure(`cannot create ${folder}`, error);
      const stats = await lstat(folder);
      if (stats.isDirectory()) return;
      const what = stats.isSymbolicLink() ? 'a symbolic link' : 'a file';
      throw new Error(`${folder} is ${what}, not a folder; move it or choose another folder`, {
        cause: error,
      });
    }
  }
}
