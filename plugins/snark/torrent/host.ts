import type { OptionValues } from '../api/options.js';
import type { StorageProvider } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { SwarmServices } from '../swarm/services.js';
import type { Direction, Bandwidth } from '../swarm/bandwidth.js';
import type { Placement, TorrentRecord } from './record.js';
import type { TorrentStore } from './store.js';

/** The session's settings for the disk. */
export interface DiskRules {
  readonly preallocate: boolean;
  readonly incompleteDir: string | null;
  /** The bytes to keep free. With null, the amount depends on the size of the disk. */
  readonly minFreeSpace: number | null;
}

/** What a torrent needs from its session. */
export interface TorrentHost {
  readonly services: SwarmServices;
  readonly store: TorrentStore;
  readonly disk: DiskRules;
  /** True while saved torrents are being loaded. Idle seeds search for peers only afterwards. */
  readonly restoring: boolean;
  /** Throws if the plugin that provides the storage is not running. */
  storage(): StorageProvider;
  port(network: string): number;
  /** The value of `snark.network`. */
  readonly network: string;
  /** False if `snark.network` restricts the service to another network. */
  permits(network: string): boolean;
  /** Starts accepting peers on a network, if the session does not do so yet. */
  listenOn(network: string): void;
  /** The record of the torrent that has this 20-byte hash. */
  recordOf(hash: string): TorrentRecord | undefined;
  /** The service's running time over all its runs. */
  uptimeMs(): number;
  /** Gives a torrent's bandwidths the rate limits that apply to it now. */
  applyLimits(bandwidths: Record<Direction, Bandwidth>, options: OptionValues): void;
  /** Runs a check once it is its turn, since only a few may read the disks at a time. */
  readonly checks: { run<R>(signal: AbortSignal, check: () => Promise<R>): Promise<R> };
  readonly pathOwners: {
    /** The indexes of the files that would also be another torrent's at this placement. */
    sharedFiles(record: TorrentRecord, laidOut: Metainfo, at: Placement): Promise<Set<number>>;
    /** Throws a RequestError if data there could overwrite Boojum's own files. */
    assertAllowed(dir: string, name?: string): Promise<void>;
  };
}
