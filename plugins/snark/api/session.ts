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
  /** Tiers of announce URLs, passkeys and all. */
  readonly trackers: readonly (readonly string[])[];

  // These are cheap, and never load an idle torrent.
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
   * A file's verified bytes. Missing ones are fetched ahead of all others and waited for; if the
   * torrent is stopped, reaching them is a RequestError.
   */
  read(file: number, options?: ReadOptions): AsyncIterable<Buffer>;

  pause(): Promise<void>;
  /** Also clears an error, and overrides a seeding goal that was reached. */
  resume(): Promise<void>;
  /** Settles when the check has been set going. `status().activity` follows it. */
  recheck(): Promise<void>;
  /**
   * Settles when the data has moved. If it rejects, the data is where it was. With `data: false`
   * no file is touched, and the torrent looks for its data in the new folder.
   */
  move(dir: string, options?: { data?: boolean }): Promise<void>;
  /** Renames the torrent, or a file or folder in it. `path` is as in `files()`, or a start of it. */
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
  /** Its name, folder, options, priorities, trackers or place in the queue. */
  | { type: 'changed' }
  | { type: 'piece'; piece: number }
  /** A download has ended, and its data is flushed and in its final folder. */
  | { type: 'finished' }
  /** It has stopped by itself: see `status().error`. */
  | { type: 'error'; message: string }
  | { type: 'notice'; message: string }
  | { type: 'removed' }
);

/** Told of what happens to every torrent. One that throws does not affect the torrent. */
export type TorrentListener = (event: TorrentEvent) => void;
export const TorrentListener = extensionPoint<TorrentListener>('snark.TorrentListener');

/** Something that a user can do to a torrent. Its route, verb and menu item follow from this. */
export interface TorrentAction {
  /** A plugin's has the form `PLUGIN.name`. The route is `/torrents/ID/KEY`, and the verb has dashes. */
  readonly key: string;
  /** Its title in the console's menu. */
  readonly label: string;
  /** What it does, as a phrase with no capital or full stop. */
  readonly help: string;
  /** What the verb prints before each torrent's name, such as `paused`. */
  readonly done: string;
  /** The console offers it only for torrents in these states. The route and the verb take any. */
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
  /** A network, or `both`. By default the overlay that all its trackers are on, else `Session.network`. */
  network?: string;
  /** For a torrent that is taken over from another client. */
  adopted?: Adopted;
}

/** The torrents of a router. They run while the `snark` client app does. */
export interface Session {
  readonly running: boolean;
  /** `snark.network`. While it names an overlay, nothing about a torrent may be fetched from elsewhere. */
  readonly network: string;
  /** Where peers reach us on a network, or 0 while nothing listens. */
  port(network: string): number;
  /** Checks the data already there, downloads the rest, and seeds. A second add is a conflict. */
  add(source: Metainfo | Magnet, options?: WithPluginOptions<AddOptions>): Promise<Torrent>;
  /** By info-hash, a unique prefix of one, or an exact name. Throws a RequestError otherwise. */
  find(id: string): Torrent;
  /** In queue order. */
  torrents(): Torrent[];
  /** Those whose rates, peers and progress can change without an event. */
  active(): Torrent[];
  /** The built-in options and actions, followed by those of the plugins that are running. */
  torrentOptions(): readonly TorrentOption[];
  torrentActions(): readonly TorrentAction[];
  labels(): LabelStatus[];
  stats(): SessionStats;
  /** Oldest first: each second for five minutes, or each minute for a day. */
  history(step: 'second' | 'minute'): RateSample[];
  /** On the disk that holds this folder, or `snark.dir`. Null where the storage cannot tell. */
  freeSpace(dir?: string): Promise<number | null>;
}
export const Session = service<Session>('snark.Session');
