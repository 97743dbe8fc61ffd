import { randomInt } from 'node:crypto';
import { formatAddress, inject, injectable, IP_NETWORK, RateLimiter, Scheduler } from 'boojum/api';
import type { PeerAddress, PeerSearch, PeerSource, SourceStatus, Swarm, Timer } from 'boojum/api';
import { MAX_HASHES, readAnnounce, type Announce } from './message.js';

const INTERVAL_MS = 5 * 60_000;
/**
 * BEP 14 allows one announce a minute. The burst lets newly added torrents be announced at once.
 */
const SEND_RATE = { perSecond: 1 / 60, burst: 5 };
const ROUND_MS = 60_000;
/** An announce waits this long, so that torrents which start together share one packet. */
const BATCH_DELAY_MS = 200;
const RECEIVE_RATE_PER_HOST = { perSecond: 10, burst: 50 };
const RECEIVE_RATE_TOTAL = { perSecond: 200, burst: 1000 };
/** How many received announces are remembered for our complete torrents, and for how long. */
const MAX_SEEN = 20_000;
const SEEN_MS = 60 * 60_000;

export interface LsdStatus {
  /** Whether multicast is possible and allowed. */
  active: boolean;
  torrents: number;
  sent: number;
  received: number;
  dropped: { malformed: number; rateLimited: number };
}

/** Sends an announce on every local network. Returns false if there is none. */
export type Broadcast = (announce: Announce) => boolean;

class LocalSearch implements PeerSearch {
  announcedAt = -Infinity;
  hasFoundPeer = false;

  constructor(
    readonly swarm: Swarm,
    private readonly owner: LocalDiscovery,
  ) {}

  refresh(): void {
    this.announcedAt = -Infinity;
    this.owner.announceSoon();
  }

  /**
   * Lists nothing until a peer is found. Most local networks have no other client, so an empty
   * result would not help to explain a stalled torrent.
   */
  status(): SourceStatus[] {
    if (!this.hasFoundPeer) return [];
    const counts = { peers: 1, seeders: null, leechers: null };
    return [
      { name: 'Local discovery', state: 'working', message: null, nextInMs: null, ...counts },
    ];
  }

  stop(): Promise<void> {
    this.owner.forget(this);
    return Promise.resolve();
  }
}

/**
 * Announces our public torrents on the local network, and passes on the peers that announce them.
 */
@injectable()
export class LocalDiscovery implements PeerSource {
  readonly name = 'lsd';
  readonly servesPrivate = false;
  private readonly searches = new Map<string, LocalSearch>();
  /** libtorrent reads a cookie as a signed 32-bit number. */
  private readonly cookie = randomInt(2 ** 31).toString(16);
  private readonly counts = { sent: 0, received: 0, dropped: { malformed: 0, rateLimited: 0 } };
  private readonly seenAt = new Map<string, number>();
  private readonly sendLimiter: RateLimiter;
  private readonly hostLimiter: RateLimiter;
  private readonly totalLimiter: RateLimiter;
  private readonly timer: Timer;
  private link: { port: number; broadcast: Broadcast } | undefined;

  constructor(@inject(Scheduler) private readonly scheduler: Scheduler) {
    this.sendLimiter = new RateLimiter(SEND_RATE, scheduler);
    this.hostLimiter = new RateLimiter(RECEIVE_RATE_PER_HOST, scheduler);
    this.totalLimiter = new RateLimiter(RECEIVE_RATE_TOTAL, scheduler);
    this.timer = scheduler.timer(() => this.announce());
  }

  status(): LsdStatus {
    return {
      active: this.link !== undefined,
      torrents: this.searches.size,
      ...structuredClone(this.counts),
    };
  }

  connect(port: number, broadcast: Broadcast): void {
    this.link = { port, broadcast };
    for (const search of this.searches.values()) search.refresh();
  }

  disconnect(): void {
    this.link = undefined;
    this.timer.cancel();
  }

  search(swarm: Swarm): PeerSearch | undefined {
    if (swarm.network !== IP_NETWORK) return undefined;
    const search = new LocalSearch(swarm, this);
    this.searches.set(swarm.infoHash, search);
    this.announceSoon();
    return search;
  }

  forget(search: LocalSearch): void {
    const { infoHash } = search.swarm;
    if (this.searches.get(infoHash) === search) this.searches.delete(infoHash);
  }

  announceSoon(): void {
    if (this.link) this.timer.schedule(BATCH_DELAY_MS);
  }

  receive(packet: Buffer, from: PeerAddress): void {
    const { counts } = this;
    counts.received++;
    if (!this.hostLimiter.take(from.host) || !this.totalLimiter.take()) {
      counts.dropped.rateLimited++;
      return;
    }
    const announce = readAnnounce(packet);
    if (!announce) counts.dropped.malformed++;
    if (!announce || announce.cookie === this.cookie) return;
    const peer = { ...from, port: announce.port };
    for (const hash of announce.infoHashes) {
      const search = this.searches.get(hash);
      if (!search || search.swarm.private) continue;
      const key = `${hash} ${formatAddress(peer)} ${announce.cookie}`;
      if (search.swarm.progress().left === 0 && !this.isFirstSighting(key)) continue;
      search.hasFoundPeer = true;
      search.swarm.addPeers([peer], this.name);
    }
  }

  /**
   * Whether this announce has not been seen lately. Without this check, two idle seeds would
   * connect to each other after every announce.
   */
  private isFirstSighting(key: string): boolean {
    const now = this.scheduler.now();
    if (now - (this.seenAt.get(key) ?? -Infinity) < SEEN_MS) return false;
    if (this.seenAt.size >= MAX_SEEN) this.seenAt.clear();
    this.seenAt.set(key, now);
    return true;
  }

  private announce(): void {
    const { link } = this;
    if (!link || this.searches.size === 0) return;
    this.timer.schedule(ROUND_MS);
    const now = this.scheduler.now();
    for (const batch of this.dueBatches(now)) {
      if (!this.sendLimiter.take()) return;
      const infoHashes = batch.map(({ swarm }) => swarm.infoHash);
      if (!link.broadcast({ port: link.port, infoHashes, cookie: this.cookie })) return;
      this.counts.sent++;
      for (const search of batch) search.announcedAt = now;
    }
  }

  /**
   * Groups the torrents that are due into packets. Downloads that lack peers come first, then the
   * torrents that have waited longest. Among equals, the most recently added comes first.
   */
  private *dueBatches(now: number): Generator<LocalSearch[]> {
    const due = [...this.searches.values()]
      .filter(
        ({ swarm, announcedAt }) =>
          !swarm.private && now - announcedAt >= (swarm.starved ? ROUND_MS : INTERVAL_MS),
      )
      .reverse()
      .sort((a, b) => (a.announcedAt === b.announcedAt ? 0 : a.announcedAt - b.announcedAt));
    // Downloads that lack peers get at most half a packet, so that they cannot crowd out the rest.
    const starved = new Set(due.filter(({ swarm }) => swarm.starved).slice(0, MAX_HASHES / 2));
    const order = [...starved, ...due.filter((search) => !starved.has(search))];
    for (let at = 0; at < order.length; at += MAX_HASHES) yield order.slice(at, at + MAX_HASHES);
  }
}
