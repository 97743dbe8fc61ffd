import { extensionPoint, service } from '../../../core/api/index.js';
import type { Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { PeerAddress } from './address.js';
import type { Adopted } from './adoption.js';
import type { OptionValue, OptionValues, TorrentOption, WithPluginOptions } from './options.js';
import type { FilePriority, FileStatus, LabelStatus, PeerStatus, PieceStatus } from './status.js';
import type { RateSample, SessionStats, TorrentDetails } from './status.js';
import type { TorrentCounts, TorrentState, TorrentStatus, Why } from './status.js';
import type { SourceStatus } from './swarm.js';

/** The session was asked for something that cannot be done. Nothing has changed. */
export class RequestError extends Error {
  override readonly name = 'RequestError';

  constructor(
    readonly kind: 'invalid' | 'not-found' | 'conflict' | 'unavailable',
    message: string,
  ) {
    super(message);
  }
}

export interface ReadOptions {
  /** Positions in the file. `end` is the first byte not wanted. */
  start?: number;
  end?: number;
  signal?: AbortSignal;
}

/** A method that changes something settles once the change is saved. */
export interface Torrent {
  readonly infoHash: string;
  readonly name: string;
  /** Tiers of announce URLs, including any passkeys. */
  readonly trackers: readonly (readonly string[])[];

  // These methods are cheap, and never load an idle torrent.
  status(): TorrentStatus;
  counts(): TorrentCounts;
  peers(): PeerStatus[];
  sources(): SourceStatus[];
  why(): Why;
  /** The torrent's value for an option, or the option's default if none was chosen. */
  option<Option extends TorrentOption>(option: Option): OptionValue<Option>;
  /** A copy of what `setPluginData` stored under this key, or undefined. */
  pluginData(key: string): unknown;

  details(): Promise<TorrentDetails>;
  /** Empty until a magnet has its metadata. */
  files(): Promise<FileStatus[]>;
  pieces(): Promise<PieceStatus>;
  /** The .torrent file, with the trackers as they are now. */
  export(): Promise<Buffer>;
  /**
   * Reads a file's verified bytes. Missing pieces are downloaded first and waited for. If the
   * torrent is stopped, reaching a missing piece throws a RequestError.
   */
  read(file: number, options?: ReadOptions): AsyncIterable<Buffer>;

  pause(): Promise<void>;
  /** Also clears an error, and overrides a seeding goal that was reached. */
  resume(): Promise<void>;
  /** Settles when the check has started. `status().activity` shows its progress. */
  recheck(): Promise<void>;
  /**
   * Settles when the data has moved. If it rejects, the data is where it was. With `data: false`
   * no file is touched, and the torrent looks for its data in the new folder.
   */
  move(dir: string, options?: { data?: boolean }): Promise<void>;
  /** Renames the torrent, or the file or folder at `path`, which has the form used in `files()`. */
  rename(name: string, path?: string): Promise<void>;
  remove(options?: { data?: boolean }): Promise<void>;
  configure(options: WithPluginOptions<Partial<OptionValues>>): Promise<void>;
  /**
   * Keeps a JSON value in the torrent's resume file, under a key of the form `PLUGIN.name`. A value
   * of undefined deletes it. No event is sent, so a listener may call this.
   */
  setPluginData(key: string, value: unknown): Promise<void>;
  setPriority(files: readonly number[], priority: FilePriority): Promise<void>;
  setTrackers(tiers: readonly (readonly string[])[]): Promise<void>;
  setQueuePosition(position: number): Promise<void>;
  addPeers(peers: readonly PeerAddress[]): Promise<void>;
  /** Asks every source of peers again now. */
  reannounce(): void;
}

export type TorrentEvent = { torrent: Torrent } & (
  | { type: 'added' }
  /** A magnet has its metadata. */
  | { type: 'metadata' }
  | { type: 'state'; state: TorrentState }
  /** The torrent's name, folder, options, priorities, trackers or queue position has changed. */
  | { type: 'changed' }
  | { type: 'piece'; piece: number }
  /** A download has ended, and its data is flushed and in its final folder. */
  | { type: 'finished' }
  /** The torrent has stopped because of an error, which is also in `status().error`. */
  | { type: 'error'; message: string }
  | { type: 'notice'; message: string }
  | { type: 'removed' }
);

/** Receives the events of every torrent. A listener that throws does not affect the torrent. */
export type TorrentListener = (event: TorrentEvent) => void;
export const TorrentListener = extensionPoint<TorrentListener>('snark.TorrentListener');

/** Something that a user can do to a torrent. It gets a route, a command and a menu item. */
export interface TorrentAction {
  /**
   * A plugin's key has the form `PLUGIN.name`. The route is `/torrents/ID/KEY`, and the command is
   * the key written with dashes.
   */
  readonly key: string;
  /** Its title in the console's menu. */
  readonly label: string;
  /** What it does, as a phrase with no capital or full stop. */
  readonly help: string;
  /** What the command prints before each torrent's name, such as `paused`. */
  readonly done: string;
  /** The console offers the action only in these states. The route and the command accept any. */
  readonly states?: readonly TorrentState[];
  /** When the console shows a button for it, as well as the menu item. */
  readonly button?: 'always' | 'wide-screen';
  /** To refuse, throw a RequestError. */
  run(torrent: Torrent): void | Promise<void>;
}
export const TorrentAction = extensionPoint<TorrentAction>('snark.TorrentAction');

export interface AddOptions extends Partial<OptionValues> {
  /** The data goes to DIR/NAME. Defaults to its label's folder, else `snark.dir`. */
  dir?: string;
  peers?: readonly PeerAddress[];
  paused?: boolean;
  /** By file index. Files beyond the end of the list are `normal`. */
  priorities?: readonly FilePriority[];
  /**
   * A network's name, or `both`. By default it is the overlay network that all the torrent's
   * trackers are on, or else `Session.network`.
   */
  network?: string;
  /** For a torrent that is taken over from another client. */
  adopted?: Adopted;
}

/** The torrents of a router. They run while the `snark` client app does. */
export interface Session {
  readonly running: boolean;
  /** `snark.network`. If it is an overlay, nothing about a torrent may be fetched outside it. */
  readonly network: string;
  /** The port on which we accept peers on a network, or 0 while nothing listens. */
  port(network: string): number;
  /** Checks existing data, downloads the rest, and seeds. Adding it twice is a conflict. */
  add(source: Metainfo | Magnet, options?: WithPluginOptions<AddOptions>): Promise<Torrent>;
  /** Takes an info-hash, a unique prefix of one, or an exact name. Else throws a RequestError. */
  find(id: string): Torrent;
  /** In queue order. */
  torrents(): Torrent[];
  /** The torrents whose rates, peers and progress can change without an event. */
  active(): Torrent[];
  /** The built-in options and actions, followed by those of the plugins that are running. */
  torrentOptions(): readonly TorrentOption[];
  torrentActions(): readonly TorrentAction[];
  labels(): LabelStatus[];
  stats(): SessionStats;
  /** Past rates, oldest first: one for each second of five minutes, or for each minute of a day. */
  history(step: 'second' | 'minute'): RateSample[];
  /** Free bytes on the disk of `dir`, by default `snark.dir`. Null if the storage cannot tell. */
  freeSpace(dir?: string): Promise<number | null>;
}
export const Session = service<Session>('snark.Session');
