// Checks that the metadata fetched for a magnet is the right one, and is new to the session.
import { hash } from 'node:crypto';
import { encode, Span } from '../metainfo/bencode/index.js';
import { swarmHashes, type Metainfo } from '../metainfo/metainfo.js';
import { parseMetainfoFrom } from '../metainfo/parse.js';
import type { TorrentHost } from './host.js';
import type { TorrentRecord } from './record.js';

/** A 20-byte hash may be a v1 hash or the start of a v2 hash, so both are tried. */
export function isInfoOf({ infoHash }: TorrentRecord, bytes: Buffer): boolean {
  return ['sha1', 'sha256'].some((algorithm) => hash(algorithm, bytes).startsWith(infoHash));
}

export function metainfoOfInfo(bytes: Buffer): Metainfo {
  return parseMetainfoFrom('the metadata', encode({ info: Span.of(bytes, { lenient: true }) }));
}

export function assertHashesMatch(
  { infoHash, infoHashV2 }: TorrentRecord,
  metainfo: Metainfo,
): void {
  if (!swarmHashes(metainfo).includes(infoHash))
    throw new Error(`the metadata is that of a ${metainfo.format} torrent, but its hash is not`);
  if (infoHashV2 && infoHashV2 !== metainfo.infoHashV2) {
    throw new Error(
      "the magnet link's v1 and v2 hashes name different torrents; remove it, and add it by one",
    );
  }
}

/** Magnets for the two hashes of a hybrid look like two torrents until the metadata comes. */
export function assertNotDuplicate(
  record: TorrentRecord,
  metainfo: Metainfo,
  host: TorrentHost,
): void {
  for (const duplicate of swarmHashes(metainfo).map((each) => host.recordOf(each))) {
    if (!duplicate || duplicate === record || duplicate.fileCount === 0) continue;
    throw new Error(
      `it is the same torrent as ${duplicate.name}, which was added as ${duplicate.infoHash}; remove one of them`,
    );
  }
}
