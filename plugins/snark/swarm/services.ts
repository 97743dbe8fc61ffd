import type { Extensions, Logger, Random, Scheduler } from '../../../core/api/index.js';
import type { PeerAddress } from '../api/address.js';
import { AddressFilter, DhtNode } from '../api/swarm.js';
import type { Swarm } from '../api/swarm.js';
import { Transport } from '../api/transport.js';
import type { ChokePolicy, PiecePolicy } from '../api/policies.js';
import type { Direction, BandwidthQueue } from './bandwidth.js';
import type { UploadSlots } from './upload-slots.js';
import type { WriteCache } from './write-cache.js';

export interface SwarmLimits {
  peers: number;
  peersPerTorrent: number;
  uploadSlots: number;
  uploadSlotsPerTorrent: number;
}

/** The swarms that one torrent is in. */
export interface Swarms extends Pick<Swarm, 'infoHash' | 'name' | 'private'> {
  /** The truncated v2 hash, under which peers speak BEP 52. */
  readonly v2Hash: string | undefined;
  readonly all: readonly Swarm[];
  /** The swarm on a network under the torrent's first hash. */
  on(network: string): Swarm | undefined;
}

export interface NetworkLoad {
  open: number;
  dialling: number;
  /** Whether a peer from outside the local network has connected to us. */
  reachedFromOutside: boolean;
}

/** Counts the connections of all torrents. Each network has its own count, so none is starved. */
export class ConnectionCounts {
  private readonly loads = new Map<string, NetworkLoad>();

  get open(): number {
    return [...this.loads.values()].reduce((sum, { open }) => sum + open, 0);
  }

  on(network: string): NetworkLoad {
    const load = this.loads.get(network) ?? { open: 0, dialling: 0, reachedFromOutside: false };
    this.loads.set(network, load);
    return load;
  }
}

/** What the coordinators of a session share. */
export interface SwarmServices {
  readonly scheduler: Scheduler;
  readonly extensions: Extensions;
  readonly log: Logger;
  readonly random: Random;
  readonly cache: WriteCache;
  readonly limits: SwarmLimits;
  readonly slots: UploadSlots;
  readonly bandwidthQueues: Record<Direction, BandwidthQueue>;
  /** Payload bytes, across all torrents. */
  readonly payloadTotals: Record<Direction, { total: number }>;
  readonly connections: ConnectionCounts;
  piecePolicy(): PiecePolicy;
  chokePolicy(): ChokePolicy;
}

/** The DHT node that this swarm's peers may be told of. */
export function dhtFor({ extensions }: SwarmServices, swarm: Swarm): DhtNode | undefined {
  return swarm.private
    ? undefined
    : extensions.all(DhtNode).find(({ network }) => network === swarm.network);
}

export function transportOn({ extensions }: SwarmServices, network: string): Transport | undefined {
  return extensions.all(Transport).find((each) => each.network === network);
}

/** A filter that throws blocks the peer: the user installed it to keep someone out. */
export function isFiltered({ extensions, log }: SwarmServices, address: PeerAddress): boolean {
  try {
    return extensions.all(AddressFilter).some((filter) => filter.blocks(address));
  } catch (error) {
    log.error('an address filter failed', error);
    return true;
  }
}
