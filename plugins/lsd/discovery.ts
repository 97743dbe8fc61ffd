import { randomInt } from 'node:crypto';
import { formatAddress, inject, injectable, IP_NETWORK, RateLimiter, Scheduler } from 'boojum/api';
import type { PeerAddress, PeerSearch, PeerSource, SourceStatus, Swarm, Timer } from 'boojum/api';
import { MAX_HASHES, readAnnounce, type Announce } from './message.js';

const INTERVAL_MS = 5 * 60_000;
/** BEP 14 allows an announce a minute. A few more are saved up, for torrents that the user adds. */
const PACE = { perSecond: 1 / 60, burst: 5 };
const ROUND_MS = 60_000;
/** Torrents that start together share an announce. */
const GATHER_MS = 200;
const HEARD_FROM_EACH = { perSecond: 10, burst: 50 };
const HEARD_FROM_ALL = { perSecond: 200, burst: 1000 };
/** How many neighbours' announces the seeds remember, and for how long. */
const MAX_TOLD = 20_000;
const TOLD_MS = 60 * 60_000;

export interface LsdStatus {
  /** Whether multicast is possible and allowed. */
  active: boolean;
  torrents: number;
  sent: number;
  received: number;
  dropped: { malformed: number; rateLimited: number };
}

/** Puts an announce on the local networks. False if there are none. */
export type Broadcast = (announce: Announce) => boolean;

class LocalSearch implements PeerSearch {
  announcedAt = -Infinity;
  heard = false;

  constructor(
    readonly swarm: Swarm,
    private readonly owner: LocalDiscovery,
  ) {}

  refresh(): void {
    this.announcedAt = -Infinity;
    this.owner.announceSoon();
  }

  /** Silence is usual on a local network, and says nothing of why a torrent is stalled. */
  status(): SourceStatus[] {
    if (!this.heard) return [];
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

/** Announces our public torrents to the neighbours, and hands theirs to our torrents. */
@injectable()
export class LocalDiscovery implements PeerSource {
  readonly name = 'lsd';
  readonly servesPrivate = false;
  private readonly searches = new Map<string, LocalSearch>();
  /** libtorrent reads a cookie as a signed 32-bit number. */
  private readonly cookie = randomInt(2 ** 31).toString(16);
  private readonly counts = { sent: 0, received: 0, dropped: { malformed: 0, rateLimited: 0 } };
  private readonly toldAt = new Map<string, number>();
  private readonly pace: RateLimiter;
  private readonly fromEach: RateLimiter;
  private readonly fromAll: RateLimiter;
  private readonly timer: Timer;
  private link: { port: number; broadcast: Broadcast } | undefined;

  constructor(@inject(Scheduler) private readonly scheduler: Scheduler) {
    this.pace = new RateLimiter(PACE, scheduler);
    this.fromEach = new RateLimiter(HEARD_FROM_EACH, scheduler);
    this.fromAll = new RateLimiter(HEARD_FROM_ALL, scheduler);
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
    if (this.link) this.timer.schedule(GATHER_MS);
  }

  receive(packet: Buffer, from: PeerAddress): void {
    const { counts } = this;
    counts.received++;
    if (!this.fromEach.take(from.host) || !this.fromAll.take()) {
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
      if (search.swarm.progress().left === 0 && !this.isNews(key)) continue;
      search.heard = true;
      search.swarm.addPeers([peer], this.name);
    }
  }

  /** Two seeds would otherwise wake each other with every announce. */
  private isNews(key: string): boolean {
    const now = this.scheduler.now();
    if (now - (this.toldAt.get(key) ?? -Infinity) < TOLD_MS) return false;
    if (this.toldAt.size >= MAX_TOLD) this.toldAt.clear();
    this.toldAt.set(key, now);
    return true;
  }

  private announce(): void {
    const { link } = this;
    if (!link || this.searches.size === 0) return;
    this.timer.schedule(ROUND_MS);
    const now = this.scheduler.now();
    for (const batch of this.dueBatches(now)) {
      if (!this.pace.take()) return;
      const infoHashes = batch.map(({ swarm }) => swarm.infoHash);
      if (!link.broadcast({ port: link.port, infoHashes, cookie: this.cookie })) return;
      this.counts.sent++;
      for (const search of batch) search.announcedAt = now;
    }
  }

  /** Downloads that starve, then those that have waited longest, and of those the latest added. */
  private *dueBatches(now: number): Generator<LocalSearch[]> {
    const due = [...this.searches.values()]
      .filter(
        ({ swarm, announcedAt }) =>
          !swarm.private && now - announcedAt >= (swarm.starved ? ROUND_MS : INTERVAL_MS),
      )
      .reverse()
      .sort((a, b) => (a.announcedAt === b.announcedAt ? 0 : a.announcedAt - b.announcedAt));
    // Half of an announce at most, so that many dead downloads cannot silence the rest.
    const starved = new Set(due.filter(({ swarm }) => swarm.starved).slice(0, MAX_HASHES / 2));
    const order = [...starved, ...due.filter((search) => !starved.has(search))];
    for (let at = 0; at < order.length; at += MAX_HASHES) yield order.slice(at, at + MAX_HASHES);
  }
}
