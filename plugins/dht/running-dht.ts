import type { Random, Scheduler } from '../../core/api/index.js';
import type { DatagramSocket, DhtNode, PeerAddress, Transport } from '../snark/api/index.js';
import { hostScope, IP_NETWORK } from '../snark/api/index.js';
import type { DroppedPackets } from './api/index.js';
import { Bootstrap, type BootstrapServices } from './bootstrap.js';
import type { AddressFormat } from './kademlia/address-format.js';
import type { DhtContext } from './kademlia/context.js';
import { Overlay } from './kademlia/overlay.js';
import type { PeerQuest, QuestResult } from './kademlia/peer-lookup.js';
import { locate } from './locate.js';
import { NOTHING_REACHED, type Finder } from './source.js';
import type { SavedState } from './state-file.js';

/** Of a torrent's own nodes, and of the hosts behind one name. */
const MAX_TORRENT_NODES = 8;
const MAX_HOSTS_PER_NAME = 4;
const IP_WORDING = { key: 'dht.bootstrap', noneNamed: 'dht.bootstrap names no node' };

export interface DhtOptions {
  transport: Pick<Transport, 'network' | 'resolve' | 'bindDatagrams'> &
    Partial<Pick<Transport, 'openDatagrams'>>;
  formats: readonly AddressFormat[];
  saved: SavedState;
  scheduler: Scheduler;
  random: Random;
  readOnly: boolean;
  bootstrap: BootstrapServices['named'];
  /** Defaults to that of `dht.bootstrap`. */
  wording?: BootstrapServices['wording'];
  listener: Pick<DhtContext, 'grew' | 'announced'>;
}

export const noDrops = (): DroppedPackets => ({
  malformed: 0,
  rateLimited: 0,
  unexpected: 0,
  badToken: 0,
});

/** An overlay on a Transport's socket, from joining until it stops. */
export class RunningDht implements Finder, DhtNode {
  readonly overlay: Overlay;
  readonly traffic = { received: 0, sent: 0, dropped: noDrops() };
  private socket: DatagramSocket | undefined;
  private bootstrap: Bootstrap | undefined;
  /** How to end each look-up that is under way. */
  private readonly quests = new Set<(result: QuestResult) => void>();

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
    this.overlay = new Overlay(formats, context, saved.ids);
  }

  get network(): string {
    return this.options.transport.network;
  }

  get port(): number {
    return this.socket?.port ?? 0;
  }

  get size(): number {
    return this.overlay.size;
  }

  get failure(): string | undefined {
    return this.bootstrap?.failure;
  }

  async listen(port: number): Promise<void> {
    const { transport, scheduler, random, saved, bootstrap, wording = IP_WORDING } = this.options;
    this.socket = await transport.bindDatagrams(port, {
      message: (packet, from) => {
        this.traffic.received++;
        this.overlay.receive(packet, from);
      },
    });
    const resolve = (address: PeerAddress): Promise<PeerAddress[]> => this.resolve(address);
    this.bootstrap = new Bootstrap(this.overlay, saved.nodes, {
      scheduler,
      random,
      named: bootstrap,
      wording,
      resolve,
    });
  }

  rejoin(): void {
    this.bootstrap?.restart();
  }

  introduce(address: PeerAddress): void {
    this.overlay.nodeFor(address)?.ping(address);
  }

  findPeers(
    quest: Omit<PeerQuest, 'entrances'>,
    nodes: readonly PeerAddress[],
  ): Promise<QuestResult> {
    const search = async (): Promise<QuestResult> => {
      const named = nodes.slice(0, MAX_TORRENT_NODES);
      const found = await Promise.all(named.map((node) => this.resolve(node).catch(() => [])));
      return this.socket
        ? this.overlay.findPeers({ ...quest, entrances: found.flat() })
        : NOTHING_REACHED;
    };
    return new Promise((resolve, reject) => {
      this.quests.add(resolve);
      search()
        .finally(() => this.quests.delete(resolve))
        .then(resolve, reject);
    });
  }

  async stop(): Promise<void> {
    const { socket } = this;
    this.socket = undefined;
    this.bootstrap?.stop();
    this.overlay.stop();
    for (const end of this.quests) end(NOTHING_REACHED);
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
    // Some of each format, whichever the resolver lists first.
    return this.options.formats.flatMap((format) =>
      hosts
        .map((host) => ({ ...address, host }))
        .filter((each) => format.owns(each))
        .slice(0, MAX_HOSTS_PER_NAME),
    );
  }
}
