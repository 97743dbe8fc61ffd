import { extensionPoint } from '../../../core/api/index.js';
import type { DatagramUser, Group, PeerAddress } from '../../snark/api/index.js';

/** The IPv4 network that lies between this machine and its gateway. */
export interface Lan {
  readonly gateway: string;
  /** Our own address on this network. */
  readonly address: string;
  /** Whether a host is the gateway or, unless the gateway was given, any other on our subnet. */
  isNeighbour(host: string): boolean;
  /** Opens a socket that sends to both a multicast group and the gateway. Any host may answer. */
  search(group: PeerAddress, receive: DatagramUser['message']): Promise<Group>;
}

/** What port mapping needs besides a Transport. It obeys the same settings. */
export interface LocalNetwork {
  /** Why the settings rule out asking a gateway, if they do. */
  readonly whyClosed: string | undefined;
  /** Finds the LAN of the given gateway, or of the default one. Rejects if there is none. */
  find(gateway?: string): Promise<Lan>;
}
export const LocalNetwork = extensionPoint<LocalNetwork>('net.LocalNetwork');
