import type { Random, Scheduler } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import type { DroppedPackets } from '../api/index.js';
import type { Id } from './id.js';

/** The services and callbacks that the nodes of one DHT use. They do no I/O of their own. */
export interface DhtContext {
  readonly scheduler: Scheduler;
  /** Also picks transaction ids, so outside tests it must be hard to predict. */
  readonly random: Random;
  /** BEP 43: we send queries but answer none. */
  readonly readOnly: boolean;
  readonly dropped: DroppedPackets;
  /** False if it could not be sent. */
  send(packet: Buffer, to: PeerAddress): boolean;
  /** A routing table has gained a node. */
  grew(): void;
  /** A peer has announced itself to us. */
  announced(hash: Id, peer: PeerAddress, seed: boolean): void;
}
