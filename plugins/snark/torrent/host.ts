import type { OptionValues } from '../api/options.js';
import type { StorageProvider } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { SwarmServices } from '../swarm/services.js';
import type { Direction, Bandwidth } from '../swarm/bandwidth.js';
import type { Placement, TorrentRecord } from './record.js';
import type { TorrentStore } from './store.js';

/** The session's rules for the disk. */
export interface DiskRules {
  readonly preallocate: boolean;
  readonly incompleteDir: string | null;
  /** Null takes a share of the disk. */
  readonly minFreeSpace: number | null;
}

/** What a torrent needs from its session. */
export interface TorrentHost {
  readonly services: SwarmServices;
  readonly store: TorrentStore;
  readonly disk: DiskRules;
  /** The torrents of the last run are being read. Idle seeds look for peers only afterwards. */
  readonly restoring: boolean;
  /** Throws if the plugin that provides it is not running. */
  storage(): StorageProvider;
  port(network: string): number;
  /** The value of `snark.network`. */
  readonly network: string;
  /** False if `snark.network` keeps the service on another network. */
  permits(network: string): boolean;
  /** A torrent is starting on it, so peers are to be accepted there. */
  need(network: string): void;
  /** Of the torrent that goes by these 20 bytes. */
  recordOf(hash: string): TorrentRecord | undefined;
  /** The service's running time over all its runs. */
  uptimeMs(): number;
  /** Points a torrent's bandwidths at the limits that apply to it now. */
  applyLimits(bandwidths: Record<Direction, Bandwidth>, options: OptionValues): void;
  /** Waits until the disks are free for another check. */
  withCheckSlot<R>(signal: AbortSignal, check: () => Promise<R>): Promise<R>;
  /** The indexes of the files that another torrent has too, if this one lay there. */
  sharedFiles(record: TorrentRecord, laidOut: Metainfo, at: Placement): Promise<Set<number>>;
  /** Throws a RequestError if data there could overwrite Boojum's own files. */
  assertAllowed(dir: string, name?: string): Promise<void>;
}
