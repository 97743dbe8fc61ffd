import { extensionPoint } from '../../../core/api/index.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { Bitfield } from './bitfield.js';

/** Cancellation and progress reports, for operations that can take hours. */
export interface ProgressOptions {
  signal?: AbortSignal;
  /** From 0 to 1. */
  onProgress?: (fraction: number) => void;
}

/** @deprecated Use `ProgressOptions`. */
export type LongWork = ProgressOptions;

export interface CheckOptions extends ProgressOptions {
  /** Check only these pieces. */
  pieces?: Bitfield;
}

/** Files are named by their index in the metainfo. */
export interface PrepareOptions extends ProgressOptions {
  /** Files that the user does not want to see, though they may share a piece with a wanted one. */
  skipped?: ReadonlySet<number>;
  /** Files that another program has changed. Their present content must survive the repair. */
  edited?: ReadonlySet<number>;
  /** Files that another torrent also uses. A write that would change one of them is refused. */
  shared?: ReadonlySet<number>;
  /** Allocate the disk space for every wanted file now. */
  preallocate?: boolean;
  /** The free space to leave on the disk when a file must be copied before it is written to. */
  reserveBytes?: number;
}

export interface Ownership {
  /** The verified pieces, which tell the torrent's files from unrelated ones at the same paths. */
  have: Bitfield;
  /** Files that another torrent uses too, and that must stay where they are. */
  shared: ReadonlySet<number>;
}

export interface FileState {
  size: number;
  /** Milliseconds since 1970. */
  modifiedAt: number;
  /** The file's last change is known to be this torrent's write, perhaps just before a crash. */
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
  /** Prepares to write the pieces not in `have`. Data that is not the torrent's must survive. */
  prepare(have: Bitfield, options?: PrepareOptions): Promise<void>;
  /** Replaces the `skipped` of `prepare`, while reads and writes go on. */
  skip?(files: ReadonlySet<number>): Promise<void>;
  /** Rejects if the bytes have changed since they were checked or written. */
  read(offset: number, into: Uint8Array): Promise<void>;
  /** Writes the chunks end to end. */
  write(offset: number, chunks: readonly Uint8Array[]): Promise<void>;
  /** Makes every finished write survive a power cut, and gives the state of each file written. */
  flush(): Promise<ReadonlyMap<number, FileState>>;
  /** Puts the data in its final form, once every wanted piece is written. A flush follows. */
  finish(have: Bitfield): Promise<void>;
  /**
   * Moves the files to the paths in `target`, and overwrites nothing. If it rejects, they are where
   * they were. If it is aborted, killed or rejects with the `code` `MOVE_UNFINISHED`, they can be
   * at either place, and calling it again completes the move.
   */
  move(target: StorageRequest, options: Ownership & ProgressOptions): Promise<void>;
  /** Deletes the torrent's own files, then the folders that this leaves empty. */
  delete(options: Ownership): Promise<void>;
  /** Waits for operations in progress, then releases all resources. */
  close(): Promise<void>;
}

export interface StorageRequest {
  /** The files' paths in it include the user's renames. */
  metainfo: Metainfo;
  /** The absolute folder that the files' paths are relative to. */
  dir: string;
  /** Tells the user of something done to their files. */
  notice(message: string): void;
  /** Rejects while the drive of `dir` is not mounted. Await it before creating files there. */
  assertMounted?(): Promise<void>;
}

export interface LocateOptions {
  /** Also look for data that another client saved under its own spelling of the names. */
  search: boolean;
  signal?: AbortSignal;
}

export interface StorageProvider {
  /** The value of `snark.storage` that selects this provider. */
  readonly name: string;
  open(request: StorageRequest): Promise<Storage>;
  /** The file or folder at a path, or null. An idle torrent uses this to notice lost data. */
  probe?(path: string): Promise<FileState | null>;
  /** The free and total bytes of the disk that holds a folder, or would hold it. */
  space?(dir: string): Promise<{ free: number; total: number }>;
  /** The path that each file should have below `dir`, using names that the filesystem accepts. */
  locate?(request: StorageRequest, options: LocateOptions): Promise<string[]>;
  /**
   * Whether two paths that end in the same name, in any letter case, may be one file or folder.
   * They need not exist. When in doubt, the answer is true.
   */
  isSamePath?(a: string, b: string): Promise<boolean>;
  /** The mount point of a folder's drive, even while unmounted. Null for the system drive. */
  mountPointOf?(dir: string): Promise<string | null>;
  /** Whether a drive is mounted there now, and answers. */
  isMounted?(mountPoint: string): Promise<boolean>;
}
export const StorageProvider = extensionPoint<StorageProvider>('snark.StorageProvider');
