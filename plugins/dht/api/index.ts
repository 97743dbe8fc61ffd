import { service } from '../../../core/api/index.js';

/** Since the DHT started. */
export interface DroppedPackets {
  malformed: number;
  rateLimited: number;
  /** Replies to nothing that we asked, and queries to a read-only node. */
  unexpected: number;
  /** Announces without a token that we gave to that host. */
  badToken: number;
}

/** One address family's part of the DHT. */
export interface DhtTableStatus {
  /** `ipv4`, `ipv6`, `i2p` or `i2p-linked`. */
  name: string;
  /** Hex. */
  nodeId: string;
  /** In the routing table, and not known to be gone. */
  nodes: number;
  /** Where other nodes agree that we are. */
  externalHost: string | null;
  /** What we hold for others. */
  storedTorrents: number;
  storedPeers: number;
}

/** But for `tables`, this is of the ordinary internet. */
export interface DhtStatus {
  /** Null while snark does not listen. */
  port: number | null;
  readOnly: boolean;
  nodes: number;
  tables: DhtTableStatus[];
  /** Our own torrents that use it, and those of them that are due and wait for their turn. */
  torrents: number;
  waiting: number;
  received: number;
  sent: number;
  dropped: DroppedPackets;
}

export interface Dht {
  status(): DhtStatus;
}
export const Dht = service<Dht>('dht.Dht');
