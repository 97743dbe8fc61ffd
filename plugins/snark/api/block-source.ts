import { extensionPoint, type Disposable } from '../../../core/api/index.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { Swarm } from './swarm.js';

/** Positions among the torrent's bytes, padding included. */
export interface ByteRange {
  offset: number;
  length: number;
}

/** One place that bytes come from, such as one web seed. It is listed among the torrent's peers. */
export interface Supplier extends Disposable {
  /**
   * Takes a run of bytes that are needed and that no peer is asked for, in place of any earlier
   * one. Undefined if there is none just now.
   */
  reserve(maxBytes: number): ByteRange | undefined;
  /**
   * Hands over bytes, reserved or not; those that are not needed are dropped. Successive calls that
   * follow on from each other may be cut anywhere. It settles when more may be read, which is how
   * rate limits and the memory budget push back. The buffer is the caller's again by then.
   */
  deliver(offset: number, bytes: Buffer): Promise<void>;
  /** Gives up what is left of the reservation. */
  release(): void;
}

export interface SupplierOptions {
  /** Fit to show: it holds no passkey. */
  label: string;
  /** It sent bytes that failed their hash. It gets no more reservations. */
  convicted(): void;
}

/** A torrent that is downloading and has its metainfo, on one of its networks. */
export interface Demand {
  readonly swarm: Swarm;
  /** With the names that the torrent gives its files in `TorrentFile.parts`. */
  readonly metainfo: Metainfo;
  /** Those of the torrent and of its magnet link that the swarm's network reaches. */
  readonly webSeeds: readonly string[];
  join(options: SupplierOptions): Supplier;
}

/** Blocks from something that is not a peer. */
export interface BlockSource {
  readonly name: string;
  /** What it returns is disposed when the download ends or stops. */
  attach(demand: Demand): Disposable | undefined;
}
export const BlockSource = extensionPoint<BlockSource>('snark.BlockSource');
