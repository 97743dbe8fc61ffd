import { extensionPoint } from '../../../core/api/index.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { Bitfield } from './bitfield.js';

/** For work that can take hours. */
export interface LongWork {
  signal?: AbortSignal;
  /** From 0 to 1. */
  onProgress?: (fraction: number) => void;
}

export interface CheckOptions extends LongWork {
  /** Look at these alone. */
  pieces?: Bitfield;
}

/** Files are named by their index in the metainfo. */
export interface PrepareOptions extends LongWork {
  /** Files that the user does not want to see, though they may share a piece with a wanted one. */
  skipped?: ReadonlySet<number>;
  /** Files that someone else has changed. What they hold now must survive their repair. */
  edited?: ReadonlySet<number>;
  /** Files that another torrent has too. A write that would change one of them is refused. */
  shared?: ReadonlySet<number>;
  /** Take the space for every wanted file now. */
  preallocate?: boolean;
  /** The free space to leave on the disk when a file must be copied before it is written to. */
  reserveBytes?: number;
}

export interface Ownership {
  /** Tells the torrent's files from a stranger's that lie in their place. */
  have: Bitfield;
  /** Files that another torrent uses too, and that must stay where they are. */
  shared: ReadonlySet<number>;
}

export interface FileState {
  size: number;
  /** Milliseconds since 1970. */
  modifiedAt: number;
  /** Its last change is known to be a write of this torrent's, perhaps just before a crash. */
  ours?: boolean;
  /** Its real path, if it is a symbolic link or lies in a folder that is one. */
  linkedTo?: string;
}

/**
 * One torrent's data, addressed by position among the torrent's bytes.
 *
 * The caller guarantees that ranges lie inside the torrent, that `prepare` comes before the first
 * write, that no two operations in progress overlap unless both read, and that buffers stay
 * untouched until the operation settles. After `move` or `delete` it only calls `close`.
 */
export interface Storage {
  /** Each of the metainfo's files as it is now, or null where it is absent. */
  stat(): Promise<(FileState | null)[]>;
  /** The pieces that are present and match their hashes. Changes nothing. */
  check(options?: CheckOptions): Promise<Bitfield>;
  /** Makes ready for the pieces not in `have`. Data that is not the torrent's must survive. */
  prepare(have: Bitfield, options?: PrepareOptions): Promise<void>;
  /** Replaces the `skipped` of `prepare`, while reads and writes go on. */
  skip?(files: ReadonlySet<number>): Promise<void>;
  /** Rejects rather than give bytes that have changed since they were checked or written. */
  read(offset: number, into: Uint8Array): Promise<void>;
  /** Writes the chunks end to end. */
  write(offset: number, chunks: readonly Uint8Array[]): Promise<void>;
  /** Makes every finished write survive a power cut, and gives the state of each file written. */
  flush(): Promise<ReadonlyMap<number, FileState>>;
  /** All that is wanted has been written: leaves the data in its final form. A flush follows. */
  finish(have: Bitfield): Promise<void>;
  /**
   * Takes the files to where `target` has them, and overwrites nothing. If it rejects, they are
   * where they were. If it is aborted, killed or rejects with the `code` `MOVE_UNFINISHED`, they
   * can be at either place, and calling it again completes the move.
   */
  move(target: StorageRequest, options: Ownership & LongWork): Promise<void>;
  /** Deletes the torrent's own files, then the folders that this leaves empty. */
  delete(options: Ownership): Promise<void>;
  /** Waits for operations in progress and lets go of everything. */
  close(): Promise<void>;
}

export interface StorageRequest {
  /** Its files have the paths that they are to have, which the user may have changed. */
  metainfo: Metainfo;
  /** Absolute. The paths are relative to it. */
  dir: string;
  /** Tells the user of something done to their files. */
  notice(message: string): void;
  /** Rejects while the drive of `dir` is not mounted. To be awaited before creating anything in `dir`. */
  assertMounted?(): Promise<void>;
}

export interface LocateOptions {
  /** Also look for data that another client saved under its own spelling of the names. */
  search: boolean;
  signal?: AbortSignal;
}

export interface StorageProvider {
  /** Chosen by `snark.storage`. */
  readonly name: string;
  open(request: StorageRequest): Promise<Storage>;
  /** The file or folder at a path, or null. Lets an idle torrent notice that its drive has gone. */
  probe?(path: string): Promise<FileState | null>;
  /** Bytes on the disk that holds a folder, or would hold it. */
  space?(dir: string): Promise<{ free: number; total: number }>;
  /** The path that each file should have below `dir`, with names that its filesystem takes. */
  locate?(request: StorageRequest, options: LocateOptions): Promise<string[]>;
  /**
   * Whether two paths that end in the same name, in any letter case, may be one file or folder.
   * They need not exist. When in doubt, the answer is true.
   */
  isSamePath?(a: string, b: string): Promise<boolean>;
  /** Where the drive that a folder belongs on is mounted, or should be. Null for the system's own. */
  mountPointOf?(dir: string): Promise<string | null>;
  /** Whether a drive is mounted there now, and answers. */
  isMounted?(mountPoint: string): Promise<boolean>;
}
export const StorageProvider = extensionPoint<StorageProvider>('snark.StorageProvider');
