import { backOffMs, type Scheduler, type Timer } from '../../core/api/index.js';
import { DUMMY_PORT } from '../i2p/api/index.js';
import { formatAddress, isI2pNetwork } from '../snark/api/index.js';
import type { PeerAddress, PeerSearch, SourceStatus, Swarm } from '../snark/api/index.js';
import type { PeerLookupRequest, PeerLookupResult } from './kademlia/peer-lookup.js';
import { K } from './kademlia/routing-table.js';
import type { Job, LookupQueue } from './lookup-queue.js';

export const SOURCE_NAME = 'dht';

const INTERVAL_MS = 15 * 60_000;
const FIRST_RETRY_MS = 2000;
const STARVED_RETRY_MS = 60_000;
/** No event says that a download has run out of useful peers, so it is checked this often. */
const STARVATION_CHECK_MS = 5000;
/** An announce that fewer nodes than this have stored is soon repeated. */
const ENOUGH_COPIES = 3;
/** How many of the peers passed to a seed are remembered, and for how long. */
const MAX_OFFERED = 32;
const OFFERED_MS = 2 * 60 * 60_000;

/** What all searches share. */
export interface SearchHost {
  readonly scheduler: Scheduler;
  readonly downloads: LookupQueue;
  readonly seeds: LookupQueue;
  /** Nodes in our tables. */
  readonly size: number;
  /** Why the tables are empty, once that is known. */
  readonly failure: string | undefined;
  /** Settles with nothing reached if the DHT is not running, or stops. */
  findPeers(
    request: Omit<PeerLookupRequest, 'startNodes'>,
    nodes: readonly PeerAddress[],
  ): Promise<PeerLookupResult>;
  forget(search: DhtSearch): void;
}

/** One torrent's look-ups and announces. There may be 10,000, so it holds little. */
export class DhtSearch implements PeerSearch, Job {
  /** `parked` has no timer: it waits for the DHT's first node. */
  private phase: 'parked' | 'queued' | 'asking' | 'resting' | 'stopped' = 'parked';
  private timer: Timer | undefined;
  private endedAt = 0;
  /** Look-ups since the last one that left nothing to retry. */
  private tries = 0;
  private peers = 0;
  private reached = 0;
  /** Whether enough nodes stored the last announce, and the table did not double meanwhile. */
  private settled = false;
  /** The size of the DHT when the last look-up began. */
  private dhtSize = 0;
  private offered: { since: number; addresses: string[] } | undefined;

  constructor(
    readonly swarm: Swarm,
    private readonly host: SearchHost,
  ) {
    this.enqueue(true);
  }

  private get complete(): boolean {
    return this.swarm.progress().left === 0;
  }

  private get wanted(): boolean {
    return this.phase !== 'stopped' && !this.swarm.private;
  }

  refresh(): void {
    if (this.phase === 'asking' || this.phase === 'stopped') return;
    this.offered = undefined;
    this.tries = 0;
    this.enqueue(true);
  }

  status(): SourceStatus[] {
    const { phase, host, swarm } = this;
    // An unreachable DHT is reported only if the torrent needs peers and has no tracker.
    const isNeeded = swarm.starved && swarm.trackers.length === 0;
    const message = isNeeded && host.size === 0 ? (host.failure ?? null) : null;
    const rest = this.reached > 0 ? 'working' : 'idle';
    return [
      {
        name: isI2pNetwork(swarm.network) ? 'I2P DHT' : 'DHT',
        state: message !== null ? 'failed' : phase === 'asking' ? 'asking' : rest,
        message,
        peers: this.peers,
        seeders: null,
        leechers: null,
        nextInMs: phase === 'resting' ? Math.max(0, this.restMs()) : null,
      },
    ];
  }

  stop(): Promise<void> {
    this.leave('stopped');
    this.host.forget(this);
    return Promise.resolve();
  }

  /** The table has grown. If it is small or has doubled, nearer nodes are now likely. */
  grew(size: number): void {
    const outgrown = size <= K || size >= 2 * this.dhtSize;
    if (this.phase === 'parked' || (this.phase === 'resting' && outgrown))
      this.enqueue(this.phase === 'parked');
  }

  /** Adding peers wakes an idle seed, so a seed gets only peers that it has not had recently. */
  offer(peers: PeerAddress[]): void {
    if (!this.wanted) return;
    const news = this.complete ? this.notYetOffered(peers) : peers;
    if (news.length > 0) this.swarm.addPeers(news, SOURCE_NAME);
  }

  async run(): Promise<void> {
    const { swarm, host } = this;
    this.phase = 'asking';
    this.dhtSize = host.size;
    const { peers, reached, stored } = await host.findPeers(
      {
        hash: Buffer.from(swarm.infoHash, 'hex').toString('latin1'),
        port: isI2pNetwork(swarm.network) ? DUMMY_PORT : swarm.port,
        seed: this.complete,
        wanted: () => this.wanted,
        found: (found) => this.offer(found),
      },
      swarm.nodes,
    );
    if (!this.wanted) return;
    this.phase = 'resting';
    this.peers = peers;
    this.reached = reached;
    this.settled = stored >= ENOUGH_COPIES && host.size < 2 * this.dhtSize;
    this.tries++;
    this.endedAt = host.scheduler.now();
    this.rest();
  }

  private notYetOffered(peers: PeerAddress[]): PeerAddress[] {
    const now = this.host.scheduler.now();
    if (!this.offered || now - this.offered.since > OFFERED_MS)
      this.offered = { since: now, addresses: [] };
    const { addresses } = this.offered;
    const news = peers.filter((peer) => !addresses.includes(formatAddress(peer)));
    addresses.push(...news.slice(0, MAX_OFFERED - addresses.length).map(formatAddress));
    return news;
  }

  private pauseMs(): number {
    const { starved } = this.swarm;
    if (this.settled && !starved) return INTERVAL_MS;
    // No jitter is needed, because the queues already spread the look-ups out.
    return backOffMs(this.tries, FIRST_RETRY_MS, starved ? STARVED_RETRY_MS : INTERVAL_MS, () => 0);
  }

  private restMs(): number {
    return Math.ceil(this.endedAt + this.pauseMs() - this.host.scheduler.now());
  }

  private rest(): void {
    if (this.settled && !this.swarm.starved) this.tries = 0;
    const restMs = this.restMs();
    if (restMs <= 0) {
      this.enqueue(false);
      return;
    }
    this.timer ??= this.host.scheduler.timer(() => this.rest());
    this.timer.force(this.complete ? restMs : Math.min(restMs, STARVATION_CHECK_MS));
  }

  private enqueue(first: boolean): void {
    const { host } = this;
    const hasStartNode = host.size > 0 || this.swarm.nodes.length > 0;
    this.leave(hasStartNode ? 'queued' : 'parked');
    if (hasStartNode) (this.complete ? host.seeds : host.downloads).add(this, first);
    else this.reached = 0;
  }

  private leave(phase: DhtSearch['phase']): void {
    this.phase = phase;
    this.timer?.cancel();
    this.timer = undefined;
    this.host.downloads.remove(this);
    this.host.seeds.remove(this);
  }
}
