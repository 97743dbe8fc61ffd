import type { Random, Scheduler } from '../../core/api/index.js';
import type { DatagramSocket, DhtNode, PeerAddress, Transport } from '../snark/api/index.js';
import { hostScope, IP_NETWORK } from '../snark/api/index.js';
import type { DroppedPackets } from './api/index.js';
import { Bootstrap, type BootstrapServices } from './bootstrap.js';
import type { AddressFormat } from './kademlia/address-format.js';
import type { DhtContext } from './kademlia/context.js';
import { Kademlia } from './kademlia/kademlia.js';
import type { PeerLookupRequest, PeerLookupResult } from './kademlia/peer-lookup.js';
import { locate } from './locate.js';
import { NOTHING_REACHED, type Finder } from './source.js';
import type { SavedState } from './state-file.js';

/** How many of a torrent's own nodes are used, and how many addresses of one name. */
const MAX_TORRENT_NODES = 8;
const MAX_HOSTS_PER_NAME = 4;
const IP_MESSAGES = { key: 'dht.bootstrap', noneNamed: 'dht.bootstrap names no node' };

export interface DhtOptions {
  transport: Pick<Transport, 'network' | 'resolve' | 'bindDatagrams'> &
    Partial<Pick<Transport, 'openDatagrams'>>;
  formats: readonly AddressFormat[];
  saved: SavedState;
  scheduler: Scheduler;
  random: Random;
  readOnly: boolean;
  bootstrap: BootstrapServices['named'];
  /** Defaults to the messages for `dht.bootstrap`. */
  messages?: BootstrapServices['messages'];
  listener: Pick<DhtContext, 'grew' | 'announced'>;
}

export const noDrops = (): DroppedPackets => ({
  malformed: 0,
  rateLimited: 0,
  unexpected: 0,
  badToken: 0,
});

/** One network's DHT, with its socket and its bootstrap. */
export class RunningDht implements Finder, DhtNode {
  readonly kademlia: Kademlia;
  readonly traffic = { received: 0, sent: 0, dropped: noDrops() };
  private socket: DatagramSocket | undefined;
  private bootstrap: Bootstrap | undefined;
  /** The resolver of each look-up in progress, so that `stop` can end it. */
  private readonly lookups = new Set<(result: PeerLookupResult) => void>();

  constructor(private readonly options: DhtOptions) {
    const { scheduler, random, readOnly, listener, formats, saved } = options;
    const context: DhtContext = {
      scheduler,
      random,
      readOnly,
      dropped: this.traffic.dropped,
      grew: () => listener.grew(),
      announced: (...announce) => listener.announced(...announce),
      send: (packet, to) => {
        const sent = this.socket?.send(packet, to) === true;
        if (sent) this.traffic.sent++;
        return sent;
      },
    };
    this.kademlia = new Kademlia(formats, context, saved.ids);
  }

  get network(): string {
    return this.options.transport.network;
  }

  get port(): number {
    return this.socket?.port ?? 0;
  }

  get size(): number {
    return this.kademlia.size;
  }

  get failure(): string | undefined {
    return this.bootstrap?.failure;
  }

  async listen(port: number): Promise<void> {
    const { transport, scheduler, random, saved, bootstrap, messages = IP_MESSAGES } = this.options;
    this.socket = await transport.bindDatagrams(port, {
      message: (packet, from) => {
        this.traffic.received++;
        this.kademlia.receive(packet, from);
      },
    });
    const resolve = (address: PeerAddress): Promise<PeerAddress[]> => this.resolve(address);
    this.bootstrap = new Bootstrap(this.kademlia, saved.nodes, {
      scheduler,
      random,
      named: bootstrap,
      messages,
      resolve,
    });
  }

  rejoin(): void {
    this.bootstrap?.restart();
  }

  introduce(address: PeerAddress): void {
    this.kademlia.nodeFor(address)?.ping(address);
  }

  findPeers(
    request: Omit<PeerLookupRequest, 'startNodes'>,
    nodes: readonly PeerAddress[],
  ): Promise<PeerLookupResult> {
    const search = async (): Promise<PeerLookupResult> => {
      const named = nodes.slice(0, MAX_TORRENT_NODES);
      const found = await Promise.all(named.map((node) => this.resolve(node).catch(() => [])));
      return this.socket
        ? this.kademlia.findPeers({ ...request, startNodes: found.flat() })
        : NOTHING_REACHED;
    };
    return new Promise((resolve, reject) => {
      this.lookups.add(resolve);
      search()
        .finally(() => this.lookups.delete(resolve))
        .then(resolve, reject);
    });
  }

  async stop(): Promise<void> {
    const { socket } = this;
    this.socket = undefined;
    this.bootstrap?.stop();
    this.kademlia.stop();
    for (const end of this.lookups) end(NOTHING_REACHED);
    await socket?.dispose();
  }

  private async resolve(address: PeerAddress): Promise<PeerAddress[]> {
    const { transport, scheduler } = this.options;
    let hosts = await transport.resolve(address.host);
    const isLeftToProxy =
      transport.network === IP_NETWORK && hosts.some((host) => hostScope(host) === 'none');
    if (isLeftToProxy && transport.openDatagrams) {
      hosts = [await locate(address, transport.openDatagrams.bind(transport), scheduler)];
    }
    // Takes a few addresses of each format, in the resolver's order.
    return this.options.formats.flatMap((format) =>
      hosts
        .map((host) => ({ ...address, host }))
        .filter((each) => format.owns(each))
        .slice(0, MAX_HOSTS_PER_NAME),
    );
  }
}
