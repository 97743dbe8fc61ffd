import { encodeCompactPeers, encodeI2pPeers, PeerStore, RateLimiter, senderOf } from 'boojum/api';
import type { PeerAddress, Random, Scheduler, StoredPeer } from 'boojum/api';

export const HASH_BYTES = 20;
/** The most info-hashes that fit in a UDP scrape (BEP 15). */
export const MAX_SCRAPED = 74;
const DEFAULT_PEERS = 50;
const MAX_PEERS_PER_TORRENT = 5000;
/** The fraction of the peer store that one public host may fill. */
const SENDER_SHARE = 1 / 5;
const MIN_SENDER_PEERS = 100;
const REQUESTS_FROM_EACH = { perSecond: 50, burst: 2000 };
/** Local addresses get a higher limit, because many clients may run on one local machine. */
const REQUESTS_FROM_EACH_LOCAL = { perSecond: 500, burst: 20_000 };
const REQUESTS_FROM_ALL = { perSecond: 10_000, burst: 20_000 };

/** Where a request came from. */
export interface Caller extends PeerAddress {
  /** The caller's full destination. It is set only on I2P. */
  readonly destination?: Buffer;
}

export type Family = 4 | 6 | 'i2p';
export const ipFamily = ({ host }: PeerAddress): 4 | 6 => (host.includes(':') ? 6 : 4);

export interface TrackedPeer extends StoredPeer {
  readonly family: Family;
  /** The peer id and the destination are binary, stored as Latin-1 strings. */
  readonly peerId: string;
  readonly destination: string | undefined;
}

export interface AnnounceRequest {
  /** The info-hash in hex. */
  infoHash: string;
  peerId: Buffer;
  /** The request's source address, with the port that it announced. A claimed `ip` is ignored. */
  address: Caller;
  seed: boolean;
  event: 'completed' | 'stopped' | undefined;
  /** How many peers the client asks for, or undefined for our default. */
  wanted: number | undefined;
}

export interface SwarmCounts {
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

/** The tracker's state and rules, shared by the HTTP and UDP protocols. */
export class Tracker {
  readonly traffic = noTraffic();
  readonly intervalSeconds: number;
  readonly store: PeerStore<TrackedPeer>;
  /**
   * Completed downloads by info-hash, least recently changed first. A count is kept after its
   * torrent's peers have expired.
   */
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
    // The port is ignored, because each request from a local host may come from a new one.
    const { key, local } = senderOf({ ...from, port: 0 });
    const admitted =
      this.limiters[local ? 'local' : 'remote'].take(key) && this.limiters.all.take();
    if (!admitted) this.traffic.dropped.rateLimited++;
    return admitted;
  }

  /**
   * Records an announce, and returns at most `limit` peers, all of the family `only` if that is
   * given. Returns the reason as a string if the announce is refused.
   */
  announce(
    request: AnnounceRequest,
    limit: number,
    only?: Family,
  ): (SwarmCounts & { peers: TrackedPeer[] }) | string {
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
      // A late `stopped` from a client's previous run must not remove its new run on the same port.
      if (known?.peerId === peer.peerId) this.store.remove(infoHash, compact);
    } else if ((destination || address.port !== 0) && !this.store.put(infoHash, peer)) {
      return this.refuse('this tracker is full');
    }
    if (event === 'completed' && !known?.seed) this.countCompletion(infoHash);
    this.traffic.announces++;
    const wanted = event === 'stopped' ? 0 : Math.min(request.wanted ?? DEFAULT_PEERS, limit);
    const isSuitable = (other: TrackedPeer): boolean =>
      other.compact !== compact && !(seed && other.seed) && other.family === (only ?? other.family);
    return {
      ...this.counts(infoHash),
      peers: this.store.sample(infoHash, wanted, peer.sender, isSuitable),
    };
  }

  /** A torrent outside the allow list is reported with zero counts, like an unknown one. */
  scrape(infoHashes: readonly string[]): (SwarmCounts & { infoHash: string })[] {
    const nothing = { seeders: 0, leechers: 0, completed: 0 };
    this.traffic.scrapes++;
    return infoHashes.map((infoHash) => ({
      infoHash,
      ...(this.options.allows(infoHash) ? this.counts(infoHash) : nothing),
    }));
  }

  private counts(infoHash: string): SwarmCounts {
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
