import { formatAddress, type PeerAddress } from '../../snark/api/index.js';
import type { AddressFormat } from './address-format.js';
import type { DhtContext } from './context.js';
import { randomId, type Id } from './id.js';
import { KademliaNode } from './node.js';
import { findPeers, type PeerLookupRequest, type PeerLookupResult } from './peer-lookup.js';

/** Our part in one network's DHT: a node for each of its address formats, on one socket. */
export class Kademlia {
  readonly nodes: KademliaNode[] = [];

  constructor(
    formats: readonly AddressFormat[],
    context: DhtContext,
    ids: ReadonlyMap<string, Id> = new Map(),
  ) {
    const fresh = randomId(context.random);
    for (const format of formats) {
      this.nodes.push(new KademliaNode(ids.get(format.name) ?? fresh, format, this.nodes, context));
    }
  }

  get size(): number {
    return this.nodes.reduce((sum, node) => sum + node.table.size, 0);
  }

  nodeFor(address: PeerAddress): KademliaNode | undefined {
    return this.nodes.find(({ format }) => format.owns(address));
  }

  receive(packet: Buffer, from: PeerAddress): void {
    this.nodeFor(from)?.receive(packet, from);
  }

  /** Looks up our own id. Returns the start nodes that answered. */
  async join(startNodes: readonly PeerAddress[]): Promise<PeerAddress[]> {
    const answered = await Promise.all(
      this.nodes.map((node) =>
        node.explore(
          node.id,
          startNodes.filter((address) => node.format.owns(address)),
        ),
      ),
    );
    return startNodes.filter((address) => answered.some((set) => set.has(formatAddress(address))));
  }

  async findPeers(request: PeerLookupRequest): Promise<PeerLookupResult> {
    const results = await Promise.all(this.nodes.map((node) => findPeers(node, request)));
    const total = (key: keyof PeerLookupResult): number =>
      results.reduce((sum, each) => sum + each[key], 0);
    return { peers: total('peers'), reached: total('reached'), stored: total('stored') };
  }

  /** The promises of look-ups in progress never settle after this. */
  stop(): void {
    for (const node of this.nodes) node.stop();
  }
}
