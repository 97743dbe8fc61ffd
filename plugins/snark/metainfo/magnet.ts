import type { PeerAddress } from '../api/address.js';
import { isOverlayUrl, parseAddress } from '../networks/built-in.js';
import { METAINFO_LIMITS as LIMITS } from './limits.js';
import { swarmHash, type Metainfo } from './metainfo.js';

export interface Magnet {
  /** Hex: the v1 hash, or in a link that has none, the first 20 bytes of the v2 hash. */
  infoHash: string;
  infoHashV2: string | null;
  name: string | null;
  trackers: string[];
  webSeeds: string[];
  peers: PeerAddress[];
  /** The link's first URL on an overlay such as I2P, even if it is one that Boojum cannot use. */
  overlayUrl?: string;
  /**
   * The only files wanted (BEP 53), as sorted, disjoint, inclusive ranges of indexes. They may
   * reach past the torrent's last file. Null means every file.
   */
  select: [first: number, last: number][] | null;
}

export const isMetainfo = (source: Metainfo | Magnet): source is Metainfo => 'files' in source;

type IndexRange = [first: number, last: number];

const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';
const MAX_PEERS = 200;
const MAX_RANGES = 10_000;
const MAX_NAME_LENGTH = 1024;
/** Padding files have indexes too. */
const LAST_FILE = 2 * LIMITS.files - 1;

function readHash(text: string): string | undefined {
  const hash = text.trim().toLowerCase();
  if (/^[0-9a-f]{40}$/.test(hash)) return hash;
  if (!/^[a-z2-7]{32}$/.test(hash)) return undefined;
  const bits = Array.from(hash).reduce((sum, char) => sum * 32n + BigInt(BASE32.indexOf(char)), 0n);
  return bits.toString(16).padStart(40, '0');
}

/** BEP 9. The 1220 of a multihash says that 32 bytes of SHA-256 follow. */
function readTopics(urns: string[]): Pick<Magnet, 'infoHash' | 'infoHashV2'> {
  const all = (pattern: RegExp): string[] => urns.flatMap((urn) => pattern.exec(urn)?.[1] ?? []);
  const [v1 = null] = all(/^urn:btih:(.*)/i).flatMap((text) => readHash(text) ?? []);
  const infoHashV2 = all(/^urn:btmh:1220([0-9a-f]{64})$/i)[0]?.toLowerCase() ?? null;
  if (v1 ?? infoHashV2) return { infoHash: swarmHash({ infoHash: v1, infoHashV2 }), infoHashV2 };
  throw new Error('the magnet link has no valid xt=urn:btih: or xt=urn:btmh: hash');
}

function topicOfBareHash(text: string): string | undefined {
  if (/^\s*[0-9a-f]{64}\s*$/i.test(text)) return `xt=urn:btmh:1220${text.trim()}`;
  return readHash(text) && `xt=urn:btih:${text.trim()}`;
}

function readUrls(urls: string[], limit: number): string[] {
  // A malformed URL of an overlay is kept, since it still shows that the torrent belongs there.
  const isWorthKeeping = (url: string): boolean => URL.canParse(url) || isOverlayUrl(url);
  const usable = urls.filter((url) => url.length <= LIMITS.urlLength && isWorthKeeping(url));
  return [...new Set(usable)].slice(0, limit);
}

function readPeer(text: string): PeerAddress[] {
  try {
    return [parseAddress(text)];
  } catch {
    return [];
  }
}

function readRange(text: string): IndexRange[] {
  const [, from, to = from] = /^\s*(\d+)(?:\s*-\s*(\d+))?\s*$/.exec(text) ?? [];
  const [first, last] = [Number(from), Math.min(Number(to), LAST_FILE)];
  return first <= last ? [[first, last]] : [];
}

function readSelection(lists: string[]): IndexRange[] | null {
  const ranges = lists.join(',').split(',', MAX_RANGES).flatMap(readRange);
  const merged: IndexRange[] = [];
  for (const range of ranges.sort(([a], [b]) => a - b)) {
    const previous = merged.at(-1);
    if (previous && range[0] <= previous[1] + 1) previous[1] = Math.max(previous[1], range[1]);
    else merged.push(range);
  }
  return merged.length > 0 ? merged : null;
}

/** Reads a magnet link (BEP 9) or a bare info-hash. Gives undefined for text that is neither. */
export function parseMagnet(source: string): Magnet | undefined {
  const query = topicOfBareHash(source) ?? /^\s*magnet:\??(.*)$/is.exec(source)?.[1];
  if (query === undefined) return undefined;
  // A link copied from a page's source still has its ampersands escaped.
  const pairs = [...new URLSearchParams(query.replaceAll('&amp;', '&'))];
  // Some programs number repeated keys: tr.1, tr.2.
  const all = (name: string): string[] =>
    pairs
      .filter(
        ([key]) =>
          key
            .trim()
            .toLowerCase()
            .replace(/\.\d+$/, '') === name,
      )
      .map(([, value]) => value.trim());
  const overlayUrl = ['tr', 'ws', 'xs', 'as']
    .flatMap(all)
    .map((url) => url.slice(0, LIMITS.urlLength))
    .find(isOverlayUrl);
  return {
    ...readTopics(all('xt')),
    ...(overlayUrl && { overlayUrl }),
    name: all('dn')[0]?.slice(0, MAX_NAME_LENGTH) || null,
    trackers: readUrls(all('tr'), LIMITS.trackers),
    webSeeds: readUrls(all('ws'), LIMITS.webSeeds),
    peers: [...new Set(all('x.pe'))].slice(0, MAX_PEERS).flatMap(readPeer),
    select: readSelection(all('so')),
  };
}

/** The trip through UTF-8 replaces lone surrogates, on which `encodeURIComponent` throws. */
const escape = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

/** The link includes the trackers' full URLs, with any passkeys. */
export function formatMagnet(torrent: {
  infoHash: string | null;
  infoHashV2?: string | null;
  name: string | null;
  trackers: readonly string[];
  webSeeds: readonly string[];
}): string {
  const { infoHash, infoHashV2, name, trackers, webSeeds } = torrent;
  const fields = (key: string, values: readonly string[]): string =>
    values.map((value) => `&${key}=${escape(value)}`).join('');
  const rest = fields('dn', name ? [name] : []) + fields('tr', trackers) + fields('ws', webSeeds);
  const topics = [
    infoHash ? `xt=urn:btih:${infoHash}` : [],
    infoHashV2 ? `xt=urn:btmh:1220${infoHashV2}` : [],
  ];
  return `magnet:?${topics.flat().join('&')}${rest}`;
}
