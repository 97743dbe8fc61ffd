import { injectable, plural } from 'boojum/api';
import type { PeerAddress, PeerSearch, PeerSource, SourceStatus, Swarm } from 'boojum/api';

interface Tally {
  /** In the last message that brought any. */
  peers: number;
  dropped: number;
}

/** Hands on what PEX finds, and shows how it is doing. It lists nothing until a peer has spoken. */
@injectable()
export class PexSource implements PeerSource {
  readonly name = 'pex';
  readonly servesPrivate = false;
  private readonly tallies = new WeakMap<Swarm, Tally>();

  search(swarm: Swarm): PeerSearch {
    return new PexSearch(swarm, this.tallies);
  }

  found(swarm: Swarm, addresses: PeerAddress[]): void {
    if (addresses.length === 0) return;
    this.tallyOf(swarm).peers = addresses.length;
    swarm.addPeers(addresses, this.name);
  }

  droppedMessage(swarm: Swarm): void {
    this.tallyOf(swarm).dropped++;
  }

  private tallyOf(swarm: Swarm): Tally {
    const tally = this.tallies.get(swarm) ?? { peers: 0, dropped: 0 };
    this.tallies.set(swarm, tally);
    return tally;
  }
}

class PexSearch implements PeerSearch {
  constructor(
    private readonly swarm: Swarm,
    private readonly tallies: WeakMap<Swarm, Tally>,
  ) {}

  status(): SourceStatus[] {
    const tally = this.tallies.get(this.swarm);
    if (!tally) return [];
    const { peers, dropped } = tally;
    const message = dropped > 0 ? `dropped ${plural(dropped, 'bad message')}` : null;
    const unknown = { seeders: null, leechers: null, nextInMs: null };
    return [{ name: 'PEX', state: 'working', message, peers, ...unknown }];
  }

  stop(): Promise<void> {
    this.tallies.delete(this.swarm);
    return Promise.resolve();
  }
}
