import { failure } from '../../core/api/index.js';
import { decodeI2pPeers, DESTINATION_HASH_BYTES } from '../i2p/api/index.js';
import { i2pAddress, parseDestination } from '../i2p/api/index.js';
import { bencode, decodeCompactPeers, ipAddress, isPort } from '../snark/api/index.js';
import type { BencodeDict, BencodeValue, PeerAddress } from '../snark/api/index.js';
import {
  MAX_PEERS,
  TrackerRefusal,
  trackerText,
  type AnnounceReply,
  type Counts,
} from './protocol.js';

const { asBytes, asDict, asList, asNumber, asText } = bencode;

const BENCODE = { lenient: true, maxDepth: 10, maxValues: 100_000 };
const HOST = /^[\w.:[\]-]{1,255}$/;
const MAX_TRACKER_ID_BYTES = 256;

/** Throws a TrackerRefusal if the tracker gave a reason, and an Error if it sent something else. */
export function readReply(body: Buffer): BencodeDict {
  if (body.length === 0) throw new Error('its reply is empty');
  // Scripts often leave blank lines or a byte-order mark around the reply.
  const start = /^(?:\s|\xef\xbb\xbf)*/.exec(body.toString('latin1', 0, 64))?.[0].length ?? 0;
  if (body[start] === '<'.charCodeAt(0))
    throw new Error('it sent an HTML page, not a tracker reply');
  let reply: BencodeDict | undefined;
  try {
    reply = asDict(bencode.decodePrefix(body.subarray(start), BENCODE).value);
  } catch (error) {
    throw failure('its reply is not bencoded', error);
  }
  if (!reply) throw new Error('its reply is not a dictionary');
  const reason = asBytes(reply['failure reason']);
  if (reason) throw new TrackerRefusal(reason);
  return reply;
}

function count(value: BencodeValue | undefined): number | null {
  const number = asNumber(value) ?? -1;
  return number >= 0 ? number : null;
}

function readCounts(dict: BencodeDict): Counts {
  return {
    seeders: count(dict.complete),
    leechers: count(dict.incomplete),
    completed: count(dict.downloaded),
  };
}

function readPeers(value: BencodeValue | undefined, family: 4 | 6): PeerAddress[] {
  const compact = asBytes(value);
  if (compact) return decodeCompactPeers(compact.subarray(0, MAX_PEERS * 18), family);
  return (asList(value) ?? []).flatMap((item) => {
    const [host = '', port] = [asText(asDict(item)?.ip), asNumber(asDict(item)?.port)];
    return HOST.test(host) && isPort(port) ? [ipAddress(host, port)] : [];
  });
}

type PeerReader = (reply: BencodeDict) => PeerAddress[];

const readIpPeers: PeerReader = ({ peers, peers6 }) => [
  ...readPeers(peers, 4),
  ...readPeers(peers6, 6),
];

/** Reads compact hashes, or a list of whole destinations in base64. Ports are ignored on I2P. */
export const i2pPeerReader =
  (network: string): PeerReader =>
  ({ peers }) => {
    const compact = asBytes(peers)?.subarray(0, MAX_PEERS * DESTINATION_HASH_BYTES);
    if (compact) return decodeI2pPeers(compact, network);
    return (asList(peers) ?? []).slice(0, MAX_PEERS).flatMap((item) => {
      const destination = parseDestination(asText(asDict(item)?.ip) ?? '');
      return destination ? [i2pAddress(network, `${destination.base64}.i2p`)] : [];
    });
  };

export function readAnnounceReply(reply: BencodeDict, peersOf = readIpPeers): AnnounceReply {
  if (!['peers', 'peers6', 'interval'].some((key) => key in reply)) {
    throw new Error('its reply has neither peers nor an interval');
  }
  const trackerId = asBytes(reply['tracker id']);
  const warning = asBytes(reply['warning message']);
  return {
    ...readCounts(reply),
    peers: peersOf(reply).slice(0, MAX_PEERS),
    intervalSeconds: count(reply.interval),
    minIntervalSeconds: count(reply['min interval']),
    warning: warning ? trackerText(warning) : null,
    // Copied, or it would keep the whole reply alive.
    trackerId: trackerId && Buffer.from(trackerId.subarray(0, MAX_TRACKER_ID_BYTES)),
  };
}

export function readScrapeReply(reply: BencodeDict, infoHash: string): Counts {
  const entry = asDict(asDict(reply.files)?.[bencode.keyOf(Buffer.from(infoHash, 'hex'))]);
  if (!entry) throw new Error('it does not know the torrent');
  return readCounts(entry);
}
