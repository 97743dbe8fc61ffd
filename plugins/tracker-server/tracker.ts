import { encodeCompactPeers, encodeI2pPeers, PeerStore, RateLimiter, senderOf } from 'boojum/api';
import type { PeerAddress, Random, Scheduler, StoredPeer } from 'boojum/api';

export const HASH_BYTES = 20;
/** As many as fit a UDP scrape (BEP 15). */
export const MAX_SCRAPED = 74;
const DEFAULT_PEERS = 50;
const MAX_PEERS_PER_TORRENT = 5000;
/** Of the store, for one host on the internet. */
const SENDER_SHARE = 1 / 5;
const MIN_SENDER_PEERS = 100;
const REQUESTS_FROM_EACH = { perSecond: 50, burst: 2000 };
/** Many honest programs can share the address of this machine or of a neighbour. */
const REQUESTS_FROM_EACH_LOCAL = { perSecond: 500, burst: 20_000 };
const REQUESTS_FROM_ALL = { perSecond: 10_000, burst: 20_000 };

/** Where a request came from. */
export interface Caller extends PeerAddress {
  /** On I2P alone. */
  readonly destination?: Buffer;
}

export type Family = 4 | 6 | 'i2p';
export const ipFamily = ({ host }: PeerAddress): 4 | 6 => (host.includes(':') ? 6 : 4);

export interface TrackedPeer extends StoredPeer {
  readonly family: Family;
  /** These have a character for each byte. */
  readonly peerId: string;
  readonly destination: string | undefined;
}

export interface Announce {
  /** Hex. */
  infoHash: string;
  peerId: Buffer;
  /** The host is where the request came from, whatever it claims. */
  address: Caller;
  seed: boolean;
  event: 'completed' | 'stopped' | undefined;
  /** Undefined leaves it to us. */
  wanted: number | undefined;
}

export interface Counts {
  seeders: number;
  leechers: number;
  completed: number;
}

export interface TrackerOptions {
  intervalSeconds: number;
  maxPeers: number;
  allows: (infoHash: string) => boolean;
  scheduler: Pick<Scheduler, 'now'>;
  random: Random;
}

export const noTraffic = () => ({
  announces: 0,
  scrapes: 0,
  refused: 0,
  dropped: { malformed: 0, rateLimited: 0 },
});

/** What a tracker knows and decides, whichever protocol brings the request. */
export class Tracker {
  readonly traffic = noTraffic();
  readonly intervalSeconds: number;
  readonly store: PeerStore<TrackedPeer>;
  /** Outlives a torrent's peers. The latest to change is last. */
  private readonly completions = new Map<string, number>();
  private readonly limiters: Record<'remote' | 'local' | 'all', RateLimiter>;

  constructor(private readonly options: TrackerOptions) {
    const { intervalSeconds, maxPeers, scheduler, random } = options;
    const limits = {
      lifetimeMs: 2 * intervalSeconds * 1000,
      peers: maxPeers,
      peersPerTorrent: MAX_PEERS_PER_TORRENT,
      peersPerSender: Math.max(MIN_SENDER_PEERS, maxPeers * SENDER_SHARE),
    };
    this.intervalSeconds = intervalSeconds;
    this.store = new PeerStore(limits, scheduler, random);
    this.limiters = {
      remote: new RateLimiter(REQUESTS_FROM_EACH, scheduler),
      local: new RateLimiter(REQUESTS_FROM_EACH_LOCAL, scheduler),
      all: new RateLimiter(REQUESTS_FROM_ALL, scheduler),
    };
  }

  admits(from: Caller): boolean {
    // Each request may come from a new port, so a local host is one sender here.
    const { key, local } = senderOf({ ...from, port: 0 });
    const admitted =
      this.limiters[local ? 'local' : 'remote'].take(key) && this.limiters.all.take();
    if (!admitted) this.traffic.dropped.rateLimited++;
    return admitted;
  }

  /** Gives at most `limit` peers, of one family if it is named. A string is a refusal. */
  announce(
    request: Announce,
    limit: number,
    only?: Family,
  ): (Counts & { peers: TrackedPeer[] }) | string {
    const { infoHash, address, event, seed } = request;
    if (!this.options.allows(infoHash))
      return this.refuse('this tracker does not serve that torrent');
    const { destination } = address;
    const family: Family = destination ? 'i2p' : ipFamily(address);
    const packed =
      family === 'i2p' ? encodeI2pPeers([address]) : encodeCompactPeers([address], family);
    const compact = packed.toString('latin1');
    const peer = {
      compact,
      family,
      seed,
      sender: senderOf(address),
      destination: destination?.toString('latin1'),
      peerId: request.peerId.toString('latin1'),
    };
    const known = this.store.find(infoHash, compact);
    if (event === 'stopped') {
      // A late goodbye from an earlier run on that port must not remove the new one.
      if (known?.peerId === peer.peerId) this.store.remove(infoHash, compact);
    } else if ((destination || address.port !== 0) && !this.store.put(infoHash, peer)) {
      return this.refuse('this tracker is full');
    }
    if (event === 'completed' && !known?.seed) this.countCompletion(infoHash);
    this.traffic.announces++;
    const wanted = event === 'stopped' ? 0 : Math.min(request.wanted ?? DEFAULT_PEERS, limit);
    const suits = (other: TrackedPeer): boolean =>
      other.compact !== compact && !(seed && other.seed) && other.family === (only ?? other.family);
    return {
      ...this.counts(infoHash),
      peers: this.store.sample(infoHash, wanted, peer.sender, suits),
    };
  }

  /** A torrent that is not served looks like one that nobody has. */
  scrape(infoHashes: readonly string[]): (Counts & { infoHash: string })[] {
    const nothing = { seeders: 0, leechers: 0, completed: 0 };
    this.traffic.scrapes++;
    return infoHashes.map((infoHash) => ({
      infoHash,
      ...(this.options.allows(infoHash) ? this.counts(infoHash) : nothing),
    }));
  }

  private counts(infoHash: string): Counts {
    return { ...this.store.counts(infoHash), completed: this.completions.get(infoHash) ?? 0 };
  }

  private countCompletion(infoHash: string): void {
    const { completions } = this;
    const count = (completions.get(infoHash) ?? 0) + 1;
    completions.delete(infoHash);
    completions.set(infoHash, count);
    if (completions.size <= this.options.maxPeers) return;
    for (const hash of [...completions.keys()].slice(0, Math.ceil(completions.size / 10)))
      completions.delete(hash);
  }

  private refuse(reason: string): string {
    this.traffic.refused++;
    return reason;
  }
}

export const packPeers = (peers: readonly TrackedPeer[], family: Family): Buffer =>
  Buffer.from(peers.map((peer) => (peer.family === family ? peer.compact : '')).join(''), 'latin1');
