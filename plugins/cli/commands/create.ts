import { resolve } from 'node:path';
import { formatBytes, plural, writeFileAtomic } from '../../../core/api/index.js';
import type { Metainfo } from '../../snark/api/index.js';
import { TorrentMaker } from '../../storage/api/index.js';
import { UsageError, withRouter, type CommonOptions } from '../invocation.js';
import { print, printNote } from '../output.js';
import { ProgressLine } from '../progress-line.js';
import { checkTorrentOutput } from '../torrent-output.js';

interface CreateOptions extends CommonOptions {
  output: string;
  pieceLength?: number;
  tracker?: string[];
  webSeed?: string[];
  comment?: string;
  private?: boolean;
  format: Metainfo['format'];
}

export async function create(path: string, options: CreateOptions): Promise<void> {
  const { output, format } = options;
  if (resolve(path) === resolve(output)) throw new UsageError('-o names the data itself');
  // Check the output path first, because hashing can take hours.
  await checkTorrentOutput(output);
  const line = new ProgressLine();
  const metainfo = await withRouter(options, ['storage'], (router) =>
    router.get(TorrentMaker).make(path, {
      format,
      pieceBytes: options.pieceLength,
      trackers: [...new Set(options.tracker)].map((url) => [url]),
      webSeeds: options.webSeed,
      comment: options.comment,
      private: options.private,
      exclude: output,
      onNotice: (message) => line.note(message),
      onProgress: (done, total) => line.show({ fraction: done / total, text: 'hashing' }),
    }),
  ).finally(() => line.clear());
  await writeFileAtomic(output, metainfo.bytes);
  const { files, length, geometry } = metainfo;
  printNote(
    `wrote ${output}: ${plural(files.length, 'file')}, ${formatBytes(length)}, ` +
      `${plural(geometry.pieceCount, 'piece')} of ${formatBytes(geometry.pieceBytes)}`,
  );
  print(metainfo.infoHash ?? metainfo.infoHashV2 ?? '');
}
