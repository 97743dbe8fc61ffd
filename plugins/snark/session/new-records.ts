// Builds the records of new torrents, and restores those of an earlier run.
import type { Extensions, Logger } from '../../../core/api/index.js';
import { TORRENT_OPTIONS, type TorrentOption } from '../api/options.js';
import type { AddOptions } from '../api/session.js';
import { isMetainfo, type Magnet } from '../metainfo/magnet.js';
import { swarmHash, type Metainfo } from '../metainfo/metainfo.js';
import { safeName } from '../metainfo/safe-names.js';
import { assertReachesPeers, chooseNetwork } from '../networks/choice.js';
import { knownNetworks } from '../networks/networks.js';
import { adoptHashes, adoptMetainfo, encodePriorities } from '../torrent/layout.js';
import { optionChanges } from '../torrent/options.js';
import { DEFAULT_OPTIONS, newRecord, type TorrentRecord } from '../torrent/record.js';
import { validDir, validPeers } from '../torrent/validate.js';
import type { FolderStore } from './folder-store.js';
import type { Preferences } from './preferences.js';

export function needsMetainfo(
  { fileCount, lacksLayers }: TorrentRecord,
  { layers }: Metainfo,
): boolean {
  return fileCount === 0 || (lacksLayers === true && layers?.complete === true);
}

export function recordFor(
  source: Metainfo | Magnet,
  given: AddOptions,
  preferences: Preferences,
  addedAt: number,
  declared: readonly TorrentOption[] = TORRENT_OPTIONS,
  extensions?: Extensions,
): TorrentRecord {
  const infoHash = swarmHash(source);
  const options = { ...DEFAULT_OPTIONS, ...optionChanges(undefined, given, declared) };
  const dir = validDir(
    given.dir ?? preferences.fromLabels(options.labels, 'dir') ?? preferences.dir,
  );
  const magnet = isMetainfo(source) ? undefined : source;
  const [named, linked] = [given.peers ?? [], magnet?.peers ?? []];
  const network = chooseNetwork(source, given, preferences.network, extensions);
  assertReachesPeers(network, named, extensions);
  const reachable = linked.filter((peer) => knownNetworks(extensions).forPeer(peer, network));
  const record = newRecord({
    ...options,
    infoHash,
    network,
    addedAt,
    rank: 0,
    dir,
    location: dir,
    name: safeName(source.name ?? infoHash),
    paths: {},
    paused: given.paused ?? false,
    pastGoals: false,
    placed: false,
    moveTo: null,
    priorities: encodePriorities(given.priorities ?? []),
    trackers: source.trackers.map((tier) => [tier].flat()),
    peers: validPeers([], [...reachable, ...named]),
    magnet: magnet ? { webSeeds: magnet.webSeeds, select: magnet.select } : null,
  });
  if (isMetainfo(source)) adoptMetainfo(record, source);
  else adoptHashes(record, source);
  return record;
}

/** Returns the records in queue order. An unreadable torrent is logged, and its files are kept. */
export async function restoreRecords(
  store: FolderStore,
  preferences: Preferences,
  now: number,
  log: Logger,
): Promise<{ records: TorrentRecord[]; unreadable: Set<string> }> {
  const records: TorrentRecord[] = [];
  const unreadable = new Set<string>();
  for await (const found of store.list()) {
    const { infoHash } = found;
    try {
      if (found.state === 'valid') {
        records.push(newRecord(found.record));
        continue;
      }
      if (found.state === 'newer') {
        unreadable.add(infoHash);
        throw new Error('a newer Boojum wrote its resume file');
      }
      const metainfo = found.hasMetainfo ? await store.loadMetainfo(infoHash) : undefined;
      // If the spare is lost too, the folder and network are guesses, so the torrent is paused.
      const guessed = metainfo && {
        ...recordFor(metainfo, { paused: true }, preferences, now),
        infoHash,
        rank: now,
      };
      const record = found.choices ? newRecord(found.choices) : guessed;
      if (!record) throw new Error('its resume file is damaged, and it has no .torrent');
      if (metainfo) adoptMetainfo(record, metainfo);
      const outcome = found.choices ? 'its data is checked again' : `it is paused in ${record.dir}`;
      log.error(`the resume file of ${record.name} is damaged or missing, so ${outcome}`);
      records.push(record);
    } catch (error) {
      log.error(`the torrent ${infoHash} is not loaded`, error);
    }
  }
  return { records: records.sort((a, b) => a.rank - b.rank), unreadable };
}
