// The server side of the HTTP tracker protocol (BEP 3, 7, 23 and 48).
import { bencode, decodeCompactPeers, encodeI2pBase64, type Encodable } from 'boojum/api';
import { HASH_BYTES, MAX_SCRAPED, packPeers } from './tracker.js';
import type { Caller, TrackedPeer, Tracker } from './tracker.js';

const MAX_PEERS = 200;
const MAX_DESTINATIONS = 50;
/** I2P peers have no port, but a non-compact peer list requires one. */
const DUMMY_PORT = 6881;

/** A query string whose values are binary, read as Latin-1. URLSearchParams would read UTF-8. */
class Query {
  private readonly pairs: string[][];

  constructor(text: string) {
    this.pairs = text.split('&').map((pair) => pair.split(/=(.*)/s));
  }

  all(name: string): string[] {
    const byte = (_match: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
    return this.pairs
      .filter(([key]) => key === name)
      .map(([, value = '']) => value.replaceAll('+', ' ').replace(/%([0-9a-f]{2})/gi, byte));
  }

  get(name: string): string | undefined {
    return this.all(name)[0];
  }

  number(name: string): number | undefined {
    const text = this.get(name) ?? '';
    return /^\d+$/.test(text) ? Number(text) : undefined;
  }
}

const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');
const isHash = (text: string | undefined): text is string => text?.length === HASH_BYTES;

function malformed(tracker: Tracker, reason: string): string {
  tracker.traffic.dropped.malformed++;
  return reason;
}

function expandPeer({ compact, family, destination = '' }: TrackedPeer) {
  return family === 'i2p'
    ? [{ host: `${encodeI2pBase64(bytesOf(destination))}.i2p`, port: DUMMY_PORT }]
    : decodeCompactPeers(bytesOf(compact), family);
}

function listPeers(peers: readonly TrackedPeer[], withIds: boolean): Encodable {
  return peers.flatMap((peer) =>
    expandPeer(peer).map(({ host, port }) => ({
      ip: host,
      'peer id': withIds ? bytesOf(peer.peerId) : undefined,
      port,
    })),
  );
}

function announce(tracker: Tracker, query: Query, from: Caller): Encodable {
  const onI2p = from.destination !== undefined;
  const [hash, peerId] = [query.get('info_hash'), query.get('peer_id')];
  const port = onI2p ? 0 : query.number('port');
  if (!isHash(hash)) return malformed(tracker, 'info_hash must be 20 bytes');
  if (!isHash(peerId)) return malformed(tracker, 'peer_id must be 20 bytes');
  if (port === undefined || port > 0xffff)
    return malformed(tracker, 'port must be a number up to 65535');
  const request = {
    infoHash: bytesOf(hash).toString('hex'),
    peerId: bytesOf(peerId),
    address: { ...from, port },
    seed: query.number('left') === 0,
    event: (['completed', 'stopped'] as const).find((event) => event === query.get('event')),
    wanted: query.number('numwant'),
  };
  // On I2P, the default is the non-compact list, which holds whole destinations instead of hashes.
  const isCompact = onI2p ? query.get('compact') === '1' : query.get('compact') !== '0';
  const reply = tracker.announce(request, onI2p && !isCompact ? MAX_DESTINATIONS : MAX_PEERS);
  if (typeof reply === 'string') return reply;
  const { seeders, leechers, completed, peers } = reply;
  const peers6 = packPeers(peers, 6);
  return {
    complete: seeders,
    downloaded: completed,
    incomplete: leechers,
    interval: tracker.intervalSeconds,
    ...(!isCompact
      ? { peers: listPeers(peers, query.get('no_peer_id') !== '1') }
      : {
          peers: packPeers(peers, onI2p ? 'i2p' : 4),
          peers6: peers6.length > 0 ? peers6 : undefined,
        }),
  };
}

function scrape(tracker: Tracker, query: Query): Encodable {
  const hashes = query.all('info_hash').slice(0, MAX_SCRAPED);
  if (hashes.length === 0) return malformed(tracker, 'name the torrents to scrape, with info_hash');
  if (!hashes.every(isHash)) return malformed(tracker, 'info_hash must be 20 bytes');
  const files = tracker
    .scrape(hashes.map((hash) => bytesOf(hash).toString('hex')))
    .map(({ infoHash, seeders, completed, leechers }) => {
      const counts = { complete: seeders, downloaded: completed, incomplete: leechers };
      return [bencode.keyOf(Buffer.from(infoHash, 'hex')), counts] as const;
    });
  return { files: Object.fromEntries(files) };
}

/** The body of the reply to a GET, or undefined if there is nothing at that path. */
export function answerHttp(tracker: Tracker, target: string, from: Caller): Buffer | undefined {
  const [path = '', search = ''] = target.split(/\?(.*)/s);
  const [, verb] = /\/(announce|scrape)(?:\.\w+)?\/?$/.exec(path) ?? [];
  if (verb === undefined) return undefined;
  const reply = (verb === 'announce' ? announce : scrape)(tracker, new Query(search), from);
  return bencode.encode(typeof reply === 'string' ? { 'failure reason': reply } : reply);
}
