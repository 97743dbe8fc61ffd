// Tracker and web seed lists. They are outside the info-hash, so a bad entry is simply dropped.
import { isPort } from '../api/address.js';
import { isOverlayUrl } from '../networks/built-in.js';
import { asNumber, type Span } from './bencode/index.js';
import { METAINFO_LIMITS as LIMITS } from './limits.js';

/** The most entries read from one list, so that a huge list of junk cannot take long. */
const MAX_ENTRIES = 20_000;

const MAX_NODES = 32;

const ADDRESS_KEYS = ['announce', 'announce-list', 'url-list', 'httpseeds', 'nodes'];

class UrlReader {
  private readonly seen = new Set<string>();
  private entries = 0;

  constructor(private readonly limit: number) {}

  get full(): boolean {
    return this.seen.size >= this.limit || this.entries >= MAX_ENTRIES;
  }

  /** The new URLs in a list, or in a single string that stands for one. */
  read(span: Span | undefined): string[] {
    const urls: string[] = [];
    this.entries++;
    for (const { content } of span?.type === 'string' ? [span] : (span?.items() ?? [])) {
      if (this.full) break;
      this.entries++;
      const url = content && content.length <= LIMITS.urlLength ? content.toString().trim() : '';
      if (url === '' || this.seen.has(url)) continue;
      this.seen.add(url);
      urls.push(url);
    }
    return urls;
  }
}

/**
 * BEP 12: `announce` is used only if `announce-list` gives no URL. An `announce` on an overlay such
 * as I2P is always used, so that a list of junk cannot move the torrent onto the internet.
 */
export function readTrackers(root: Map<string, Span>): string[][] {
  const reader = new UrlReader(LIMITS.trackers);
  const tiers: string[][] = [];
  for (const tier of root.get('announce-list')?.items() ?? []) {
    if (reader.full) break;
    const urls = reader.read(tier);
    if (urls.length > 0) tiers.push(urls);
  }
  if (tiers.length > 0) {
    const unlisted = reader.read(root.get('announce')).filter(isOverlayUrl);
    return unlisted.length > 0 ? [...tiers, unlisted] : tiers;
  }
  const single = new UrlReader(LIMITS.trackers).read(root.get('announce'));
  return single.length > 0 ? [single] : [];
}

export function readWebSeeds(root: Map<string, Span>): string[] {
  return new UrlReader(LIMITS.webSeeds).read(root.get('url-list'));
}

export function readNodes(root: Map<string, Span>): { host: string; port: number }[] {
  const nodes = [];
  let entries = 0;
  for (const node of root.get('nodes')?.items() ?? []) {
    if (++entries > MAX_NODES) break;
    const [name, number] = node.items();
    const host = name?.content?.toString('latin1', 0, 255);
    const port = number?.type === 'integer' ? asNumber(number.decode()) : undefined;
    if (host && isPort(port)) nodes.push({ host, port });
  }
  return nodes;
}

/**
 * Looks for an overlay's URL or host wherever a .torrent can name one, including the keys and
 * entries that the parser drops.
 */
export function readOverlayUrl(root: Map<string, Span>): string | undefined {
  const pending = ADDRESS_KEYS.flatMap((key) => root.get(key) ?? []);
  for (const span of pending) {
    const url = span.content?.toString('utf8', 0, LIMITS.urlLength);
    if (url && isOverlayUrl(url)) return url;
    for (const item of span.items()) {
      if (pending.length >= MAX_ENTRIES) break;
      pending.push(item);
    }
  }
  return undefined;
}

/** The .torrent's keys for these trackers. A key that is not needed is undefined. */
export function trackerFields(tiers: readonly (readonly string[])[]): {
  announce: string | undefined;
  'announce-list': (readonly string[])[] | undefined;
} {
  const kept = tiers.filter((tier) => tier.length > 0);
  return { announce: kept[0]?.[0], 'announce-list': kept.flat().length > 1 ? kept : undefined };
}
