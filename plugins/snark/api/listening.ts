import { extensionPoint } from '../../../core/api/index.js';
import type { PeerAddress } from './address.js';

/** Contributed by snark while it accepts peers on a network. Watch it to share the port number. */
export interface ListeningPort {
  readonly network: string;
  readonly port: number;
}
export const ListeningPort = extensionPoint<ListeningPort>('snark.ListeningPort');

/** While one is contributed, public torrents on its network exchange PORT messages (BEP 5). */
export interface DhtNode {
  readonly network: string;
  readonly port: number;
  /** Called when a peer reports that it has a DHT node at this address. */
  introduce(address: PeerAddress): void;
}
export const DhtNode = extensionPoint<DhtNode>('snark.DhtNode');
