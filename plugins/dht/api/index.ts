import { service } from '../../../core/api/index.js';

/** Packets dropped since the DHT started, by reason. */
export interface DroppedPackets {
  malformed: number;
  rateLimited: number;
  /** Replies that match none of our queries, and queries to a read-only node. */
  unexpected: number;
  /** Announces without a token that we gave to that host. */
  badToken: number;
}

/** One address family's part of the DHT. */
export interface DhtTableStatus {
  /** `ipv4`, `ipv6`, `i2p` or `i2p-linked`. */
  name: string;
  /** Our node id in hex. */
  nodeId: string;
  /** Nodes in the routing table, not counting those that have stopped answering. */
  nodes: number;
  /** Our public address, as other nodes report it. */
  externalHost: string | null;
  /** The announces that we store for other nodes. */
  storedTorrents: number;
  storedPeers: number;
}

/** Every field but `tables` describes the DHT of the ordinary internet. */
export interface DhtStatus {
  /** Null while snark does not listen. */
  port: number | null;
  readOnly: boolean;
  nodes: number;
  tables: DhtTableStatus[];
  /** How many of our torrents use the DHT, and how many of them are queued for a look-up. */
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
