import { extensionPoint } from '../../../core/api/index.js';
import type { AcceptPeer, Connection, Listener } from '../../snark/api/index.js';
import type { PeerAddress, Transport } from '../../snark/api/index.js';

/**
 * The sockets that a carrier is built on. They obey net.allow, net.proxy and net.bind, and send
 * nothing while the network is closed, so a carrier that opens no others obeys all of that too.
 */
export type CarrierSockets = Pick<
  Transport,
  'resolve' | 'openStream' | 'listenStreams' | 'openDatagrams' | 'bindDatagrams'
>;

/** One protocol that carries peer connections on the ordinary internet, as TCP and uTP do. */
export interface Carrier {
  /** For the log, such as `uTP`. */
  readonly name: string;
  /** Carriers are tried in rising order of rank. TCP has 10, uTP has 20, and the default is 100. */
  readonly rank?: number;
  /** Whether to try this carrier last for one peer, because it has failed with that peer before. */
  avoids?(address: PeerAddress): boolean;
  /** Absent if the carrier's peers cannot be dialled by address. */
  dial?(address: PeerAddress, signal: AbortSignal, sockets: CarrierSockets): Promise<Connection>;
  /**
   * Passes each incoming connection to `accept`, until the result is disposed. All carriers are
   * given the same port number, which is 0 until one of them has picked a free port.
   */
  listen?(port: number, accept: AcceptPeer, sockets: CarrierSockets): Promise<Listener>;
}
export const Carrier = extensionPoint<Carrier>('net.Carrier');
