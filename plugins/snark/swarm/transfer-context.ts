import type { Bitfield } from '../api/bitfield.js';
import type { Storage } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { PeerIdentity } from '../wire/peer.js';
import type { Advertiser } from './advertiser.js';
import type { SwarmContext } from './context.js';
import type { HashFetcher } from './hash-fetcher.js';
import type { PieceMap } from './piece-map.js';

/** A torrent's checked data, and what the user wants of it. */
export interface TransferInputs {
  readonly metainfo: Metainfo;
  readonly storage: Storage;
  /** The transfer adds each piece to this once it is verified and written. */
  readonly have: Bitfield;
  readonly priorities: Int8Array;
  readonly webSeeds: readonly string[];
  inOrder(): boolean;
  superSeed(): boolean;
}

/** What the parts that download and upload pieces share, besides what the whole swarm does. */
export interface TransferContext extends SwarmContext, TransferInputs {
  readonly map: PieceMap;
  readonly advertiser: Advertiser;
  /** Only a v2 torrent has one. */
  readonly hashFetcher: HashFetcher | undefined;
  /** Bans a peer or block source that is proved to have corrupted a piece. */
  banSender(sender: PeerIdentity, piece: number): void;
}
