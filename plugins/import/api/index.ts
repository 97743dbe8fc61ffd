// For the command line. The readers are imported on demand.
import type { ImportOptions, ImportResult } from '../importer.js';

export type { ImportResult };

export const IMPORT_CLIENTS = ['i2psnark', 'transmission', 'qbittorrent'] as const;
export type ImportClient = (typeof IMPORT_CLIENTS)[number];

/** Yields what became of each torrent. Throws if `dir` is not that client's folder. */
export async function* importTorrents(
  client: ImportClient,
  dir: string,
  options: ImportOptions,
): AsyncGenerator<ImportResult> {
  yield* (await import('../importer.js')).importAll(client, dir, options);
}
