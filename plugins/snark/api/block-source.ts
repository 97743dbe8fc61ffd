import { extensionPoint, type Disposable } from '../../../core/api/index.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { Swarm } from './swarm.js';

/** A range of the torrent's bytes. Offsets count padding files too. */
export interface ByteRange {
  offset: number;
  length: number;
}

/** One place that bytes come from, such as one web seed. It is listed among the torrent's peers. */
export interface Supplier extends Disposable {
  /**
   * Reserves a range of needed bytes that no peer has been asked for, replacing any earlier
   * reservation. Returns undefined if there is no such range now.
   */
  reserve(maxBytes: number): ByteRange | undefined;
  /**
   * Passes bytes to the torrent, which drops those that it does not need. They need not be
   * reserved, and consecutive calls may split a range anywhere. The promise settles when the caller
   * may reuse the buffer and read more; rate limits and a full write cache delay it.
   */
  deliver(offset: number, bytes: Buffer): Promise<void>;
  /** Gives up what is left of the reservation. */
  release(): void;
}

export interface SupplierOptions {
  /** The name shown to users. It must not contain a passkey. */
  label: string;
  /** Called when the supplier's bytes have failed their hash. It gets no more reservations. */
  convicted(): void;
}

/** A torrent that is downloading and has its metainfo, on one of its networks. */
export interface ActiveDownload {
  readonly swarm: Swarm;
  /** `TorrentFile.parts` has the files' original names, even if the user has renamed them. */
  readonly metainfo: Metainfo;
  /** The web seeds of the torrent and its magnet link that the swarm's network can reach. */
  readonly webSeeds: readonly string[];
  join(options: SupplierOptions): Supplier;
}

/** @deprecated Use `ActiveDownload`. */
export type Demand = ActiveDownload;

/** A source of blocks other than peers, such as web seeds. */
export interface BlockSource {
  readonly name: string;
  /** The result is disposed when the download finishes or stops. */
  attach(download: ActiveDownload): Disposable | undefined;
}
export const BlockSource = extensionPoint<BlockSource>('snark.BlockSource');
