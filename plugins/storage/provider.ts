import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { inject, injectable } from 'inversify';
import { affordable, ifMissing, Settings } from '../../core/api/index.js';
import type { FileState, LocateOptions, Storage } from '../snark/api/index.js';
import type { StorageProvider, StorageRequest } from '../snark/api/index.js';
import { stateOf } from './data-files.js';
import { locateFiles, MANY_FILES, statIfPresent } from './disk-file.js';
import { FilePool } from './file-pool.js';
import { FileStorage } from './file-storage.js';
import { fitPaths } from './fit-paths.js';
import { MountTable } from './mounts.js';
import { isSamePath } from './probes.js';
import { settings } from './settings.js';
import { findSpellings } from './spellings.js';
import { DiskWorkers } from './workers.js';

@injectable()
export class FileStorageProvider implements StorageProvider {
  readonly name = 'files';
  private readonly pool: FilePool;
  private readonly mounts = new MountTable();

  constructor(
    @inject(Settings) private readonly config: Settings,
    @inject(DiskWorkers) private readonly workers: DiskWorkers,
  ) {
    this.pool = new FilePool(affordable('files', config.get(settings.maxOpenFiles)));
  }

  async open(request: StorageRequest): Promise<Storage> {
    if (request.metainfo.files.length >= MANY_FILES) this.workers.warmUp();
    const files = await locateFiles(request);
    const repairsInPlace = (): boolean => this.config.get(settings.repairInPlace);
    return new FileStorage(request, files, this.pool, this.workers, repairsInPlace);
  }

  async locate(request: StorageRequest, { search, signal }: LocateOptions): Promise<string[]> {
    const paths = search
      ? await findSpellings(request, (other) => this.open(other), signal)
      : request.metainfo.files.map(({ path }) => path);
    return fitPaths(request.dir, paths);
  }

  isSamePath(a: string, b: string): Promise<boolean> {
    return isSamePath(a, b);
  }

  mountPointOf(dir: string): Promise<string | null> {
    return this.mounts.mountPointOf(dir);
  }

  isMounted(mountPoint: string): Promise<boolean> {
    return this.mounts.isMounted(mountPoint);
  }

  async probe(path: string): Promise<FileState | null> {
    const stats = await statIfPresent(path);
    return stats ? stateOf(stats) : null;
  }

  async space(dir: string): Promise<{ free: number; total: number }> {
    const disk = await (dirname(dir) === dir ? statfs(dir) : statfs(dir).catch(ifMissing));
    if (!disk) return this.space(dirname(dir));
    return { free: disk.bavail * disk.bsize, total: disk.blocks * disk.bsize };
  }
}
