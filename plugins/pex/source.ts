import { injectable, plural } from 'boojum/api';
import type { PeerAddress, PeerSearch, PeerSource, SourceStatus, Swarm } from 'boojum/api';

interface PexCounts {
  /** How many addresses were in the last message that had any. */
  peers: number;
  dropped: number;
}

/**
 * Passes the peers that PEX finds to their swarm, and reports PEX among the torrent's sources once
 * a peer has sent a message.
 */
@injectable()
export class PexSource implements PeerSource {
  readonly name = 'pex';
  readonly servesPrivate = false;
  private readonly countsBySwarm = new WeakMap<Swarm, PexCounts>();

  search(swarm: Swarm): PeerSearch {
    return new PexSearch(swarm, this.countsBySwarm);
  }

  found(swarm: Swarm, addresses: PeerAddress[]): void {
    if (addresses.length === 0) return;
    this.countsOf(swarm).peers = addresses.length;
    swarm.addPeers(addresses, this.name);
  }

  droppedMessage(swarm: Swarm): void {
    this.countsOf(swarm).dropped++;
  }

  private countsOf(swarm: Swarm): PexCounts {
    const counts = this.countsBySwarm.get(swarm) ?? { peers: 0, dropped: 0 };
    this.countsBySwarm.set(swarm, counts);
    return counts;
  }
}

class PexSearch implements PeerSearch {
  constructor(
    private readonly swarm: Swarm,
    private readonly countsBySwarm: WeakMap<Swarm, PexCounts>,
  ) {}

  status(): SourceStatus[] {
    const counts = this.countsBySwarm.get(this.swarm);
    if (!counts) return [];
    const { peers, dropped } = counts;
    const message = dropped > 0 ? `dropped ${plural(dropped, 'bad message')}` : null;
    const unknown = { seeders: null, leechers: null, nextInMs: null };
    return [{ name: 'PEX', state: 'working', message, peers, ...unknown }];
  }

  stop(): Promise<void> {
    this.countsBySwarm.delete(this.swarm);
    return Promise.resolve();
  }
}
