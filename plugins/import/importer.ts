import { join, resolve } from 'node:path';
import { describeError, plural } from '../../core/api/index.js';
import { chooseNetwork, formatMagnet, soleOverlay } from '../snark/api/index.js';
import { networkNotice, swarmHash } from '../snark/api/index.js';
import type { AddOptions, AdoptedData, Magnet, Metainfo } from '../snark/api/index.js';
import type { SavedTorrents, StorageProvider } from '../snark/api/index.js';
import { readI2psnark } from './clients/i2psnark.js';
import { readQbittorrent } from './clients/qbittorrent.js';
import { readTransmission } from './clients/transmission.js';
import type { ForeignData, ForeignTorrent } from './foreign.js';
import { withRenamedFiles, renamingsOf } from './rename-files.js';
import { locate, type Located } from './locate.js';
import { copyPartFile } from './part-file.js';
import { pathMapper } from './path-map.js';
import { trustedStates } from './trust.js';

const READERS = {
  i2psnark: readI2psnark,
  transmission: readTransmission,
  qbittorrent: readQbittorrent,
};

export interface ImportOptions {
  saved: SavedTorrents;
  storage: StorageProvider;
  /** Posts to /import of the running service. Without it, torrents are written to the home folder. */
  post?: (body: unknown) => Promise<void>;
  dryRun?: boolean;
  /** Import every torrent paused. */
  paused?: boolean;
  /** Ignore the client's record of pieces, so that all the data is hashed. */
  recheck?: boolean;
  /** Maps folders as the client knew them to their paths on this machine. */
  map?: Readonly<Record<string, string>>;
  signal?: AbortSignal;
}

interface ImportedTorrent {
  /** The path of the data. Null for a magnet. */
  path: string | null;
  /** The share of pieces that the client says it has. Null for a magnet. */
  progress: number | null;
  paused: boolean;
  /** The size of the files that Boojum will hash before it trusts them. */
  bytesToCheck: number;
  notes: string[];
}

export type ImportResult = { origin: string; name: string | null; infoHash: string | null } & (
  | ({ result: 'imported' } & ImportedTorrent)
  | { result: 'present' }
  | { result: 'failed'; error: string }
);

const isUrl = (url: string): boolean => url.includes('://') && URL.canParse(url);

function optionsOf({ source, options, past }: ForeignTorrent, pauseAll = false): AddOptions {
  const tiers = past.trackers ?? source.trackers.map((tier) => [tier].flat());
  const trackers = tiers.map((tier) => tier.filter(isUrl));
  // snark would choose the network from the .torrent's own trackers, but qBittorrent keeps them in
  // its resume file.
  const overlay = soleOverlay({ ...source, trackers: tiers });
  return {
    ...options,
    network: options.network ?? overlay,
    paused: pauseAll || options.paused,
    labels: options.labels?.filter((label) => label.trim() !== ''),
    adopted: { ...past, trackers },
  };
}

/**
 * The notes for the report. Throws if all the data is missing, since that usually means an
 * unmounted drive or a wrong path, which the user can fix before importing again.
 */
function notesOn({ metainfo, files, pieces }: ForeignData, located: Located): string[] {
  const { found, folder, paths, loose, location } = located;
  const gone = metainfo.files.flatMap((file, index) => {
    const isClaimed = pieces.countIn(metainfo.geometry.piecesOf(file)) > 0;
    const isLost = isClaimed && !found[index] && !file.link && files[index]?.priority !== 'skip';
    return isLost ? join(location, paths[index] ?? '') : [];
  });
  if (gone.length > 0 && !found.some(Boolean)) {
    throw new Error(
      `its data is not in ${folder}; mount the drive, or give --map FROM=TO if the path has changed`,
    );
  }
  const renamed = renamingsOf(located).length;
  return [
    gone.length > 0 && `${plural(gone.length, 'file')} missing, such as ${gone[0]}`,
    renamed > 0 && `${plural(renamed, 'unfinished file')} renamed to drop the client's suffix`,
    loose && `its files have no folder of their own, so it is named after ${folder}`,
  ].filter((note) => note !== false);
}

/** A v2 magnet's `infoHash` is only the start of its v2 hash. */
const linkOf = (magnet: Magnet): string =>
  formatMagnet(
    magnet.infoHashV2?.startsWith(magnet.infoHash) ? { ...magnet, infoHash: null } : magnet,
  );

function requestFor(source: Metainfo | Magnet, { adopted, ...options }: AddOptions): unknown {
  const data = adopted?.data && {
    ...adopted.data,
    pieces: Buffer.from(adopted.data.pieces).toString('base64'),
  };
  const text = 'files' in source ? source.bytes.toString('base64') : linkOf(source);
  return { ...options, source: text, adopted: { ...adopted, data } };
}

async function importOne(torrent: ForeignTorrent, how: ImportOptions): Promise<ImportedTorrent> {
  const { source, data } = torrent;
  const { saved, storage, post, dryRun } = how;
  const options = optionsOf(torrent, how.paused);
  const paused = options.paused ?? false;
  const store = (save: () => Promise<void>): Promise<void> =>
    post ? post(requestFor(source, options)) : save();
  const links = { ...source, trackers: options.adopted?.trackers ?? source.trackers };
  const network = chooseNetwork(source, options, saved.network);
  const aboutNetwork = [networkNotice(links, network) ?? []].flat();
  if (!data) {
    await saved.add(source, options, async (save) => (dryRun ? undefined : store(save)));
    return { path: null, progress: null, paused, bytesToCheck: 0, notes: aboutNetwork };
  }

  const located = await locate(data, torrent.options.dir);
  const { dir, location, paths, found } = located;
  const notes = [...notesOn(data, located), ...aboutNetwork];
  const files = how.recheck ? found.map(() => null) : await trustedStates(data, located, storage);
  const adopted: AdoptedData = { location, paths, files, pieces: data.pieces.bytes };
  options.dir = dir;
  options.priorities = data.files.map(({ priority }) => priority);
  options.adopted = { ...options.adopted, data: adopted };
  await saved.add(source, options, async (save) => {
    if (dryRun) return;
    await withRenamedFiles(renamingsOf(located), async () => {
      await copyPartFile(data, located, storage);
      await store(save);
    });
  });
  return {
    path: join(location, paths[0]?.split('/')[0] ?? ''),
    progress: data.pieces.count / data.pieces.size,
    paused,
    bytesToCheck: found.reduce(
      (sum, file, at) => sum + (files[at] ? 0 : (file?.stats.size ?? 0)),
      0,
    ),
    notes,
  };
}

export async function* importAll(
  client: keyof typeof READERS,
  dir: string,
  options: ImportOptions,
): AsyncGenerator<ImportResult> {
  for (const entry of await READERS[client](resolve(dir), pathMapper(options.map ?? {}))) {
    options.signal?.throwIfAborted();
    const { origin } = entry;
    let name: string | null = null;
    let infoHash: string | null = null;
    try {
      const torrent = await entry.read();
      const { source } = torrent;
      name = source.name;
      infoHash = swarmHash(source);
      yield options.saved.has(source)
        ? { origin, name, infoHash, result: 'present' }
        : { origin, name, infoHash, result: 'imported', ...(await importOne(torrent, options)) };
    } catch (error) {
      yield { origin, name, infoHash, result: 'failed', error: describeError(error) };
    }
  }
}
