import type { Scheduler, Settings, Timer } from '../../core/api/index.js';
import { IP_NETWORK } from '../snark/api/index.js';
import type { PeerAddress, PeerSearch, PeerSource, Swarm } from '../snark/api/index.js';
import { idBytes, type Id } from './kademlia/id.js';
import type { PeerLookupResult } from './kademlia/peer-lookup.js';
import { LookupQueue } from './lookup-queue.js';
import { DhtSearch, SOURCE_NAME, type SearchHost } from './search.js';
import { settings } from './settings.js';

const DOWNLOADS_PER_SECOND = 5;
/** Nodes arrive in bursts, so the torrents are told of growth once after this delay. */
const GROWTH_DELAY_MS = 100;

export const NOTHING_REACHED: PeerLookupResult = { peers: 0, reached: 0, stored: 0 };

/** What searches need of a DHT that is running. */
export type Finder = Pick<SearchHost, 'size' | 'failure' | 'findPeers'>;

/** Holds the torrents that use one network's DHT, and the queues that pace their look-ups. */
export class DhtSource implements PeerSource, SearchHost {
  readonly name = SOURCE_NAME;
  readonly servesPrivate = false;
  readonly downloads: LookupQueue;
  readonly seeds: LookupQueue;
  /** By info-hash. */
  readonly searches = new Map<string, DhtSearch>();
  finder: Finder | undefined;
  private readonly growth: Timer;

  constructor(
    readonly scheduler: Scheduler,
    config: Settings,
    private readonly network = IP_NETWORK,
  ) {
    this.downloads = new LookupQueue(DOWNLOADS_PER_SECOND, scheduler);
    this.seeds = new LookupQueue(config.get(settings.announcesPerMinute) / 60, scheduler);
    this.growth = scheduler.timer(() => {
      const { size } = this;
      for (const search of this.searches.values()) search.grew(size);
    });
  }

  get size(): number {
    return this.finder?.size ?? 0;
  }

  get failure(): string | undefined {
    return this.finder?.failure;
  }

  search(swarm: Swarm): PeerSearch | undefined {
    if (swarm.network !== this.network) return undefined;
    const search = new DhtSearch(swarm, this);
    this.searches.set(swarm.infoHash, search);
    return search;
  }

  forget(search: DhtSearch): void {
    const { infoHash } = search.swarm;
    if (this.searches.get(infoHash) === search) this.searches.delete(infoHash);
  }

  findPeers(...request: Parameters<Finder['findPeers']>): Promise<PeerLookupResult> {
    return this.finder?.findPeers(...request) ?? Promise.resolve(NOTHING_REACHED);
  }

  grew(): void {
    this.growth.schedule(GROWTH_DELAY_MS);
  }

  announced(hash: Id, peer: PeerAddress, seed: boolean): void {
    const search = this.searches.get(idBytes(hash).toString('hex'));
    if (search && !(seed && search.swarm.progress().left === 0)) search.offer([peer]);
  }
}
