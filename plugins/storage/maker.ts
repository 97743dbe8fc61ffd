import { basename, resolve } from 'node:path';
import { inject, injectable } from 'inversify';
import { mapLimited, Scheduler } from '../../core/api/index.js';
import { buildMetainfo, planTorrent, type Metainfo, type PieceDigest } from '../snark/api/index.js';
import type { MakeOptions, TorrentMaker } from './api/index.js';
import { PARALLEL_CALLS } from './disk-file.js';
import { totalLength } from './extents.js';
import { hashPieces } from './hashing.js';
import { scanFiles, statOf, type ScannedFile } from './scan.js';
import { DiskWorkers } from './workers.js';

async function assertUnchanged({ path, length, modifiedAt }: ScannedFile): Promise<void> {
  const { size, mtimeMs } = await statOf(path);
  if (size !== length || mtimeMs !== modifiedAt)
    throw new Error(`${path} changed while it was being read`);
}

@injectable()
export class FileTorrentMaker implements TorrentMaker {
  constructor(
    @inject(DiskWorkers) private readonly workers: DiskWorkers,
    @inject(Scheduler) private readonly scheduler: Scheduler,
  ) {}

  async make(path: string, options: MakeOptions = {}): Promise<Metainfo> {
    const root = resolve(path);
    const exclude = options.exclude === undefined ? undefined : resolve(options.exclude);
    const found = await scanFiles(root, exclude, (message) => options.onNotice?.(message));
    const totalBytes = totalLength(found);
    if (totalBytes === 0) throw new Error(`${path} holds no data, and a torrent needs some`);
    const plan = planTorrent(found, options.format ?? 'v1', options.pieceBytes);
    const digests = new Array<PieceDigest>(plan.geometry.pieceCount);
    let hashedBytes = 0;
    await hashPieces(this.workers, {
      ...plan,
      signal: options.signal,
      includes: () => true,
      onPiece: (piece, digest) => {
        if (!digest) throw new Error(`${path} changed while it was being read`);
        digests[piece] = digest;
        hashedBytes += plan.geometry.sizeOf(piece);
        options.onProgress?.(hashedBytes, totalBytes);
      },
    });
    await mapLimited(
      found.filter(({ target }) => !target),
      PARALLEL_CALLS,
      assertUnchanged,
    );
    if (plan.format === 'v2' && found.length === 1 && found[0]?.parts.length === 1) {
      options.onNotice?.(`v2 cannot name a folder that holds one file alone; seed it from ${root}`);
    }
    return buildMetainfo({
      name: basename(root),
      ...plan,
      digests,
      trackers: options.trackers ?? [],
      webSeeds: options.webSeeds ?? [],
      comment: options.comment,
      private: options.private ?? false,
      creationDate: new Date(this.scheduler.wallTime()),
    });
  }
}
