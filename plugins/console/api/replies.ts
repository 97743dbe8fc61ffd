// The types in the built-in routes' requests and responses, other than snark's own.
import type { TorrentAction, TorrentOption, TorrentStatus } from '../../snark/api/index.js';

export const SORT_KEYS = [
  'queuePosition',
  'name',
  'state',
  'progress',
  'length',
  'left',
  'downloaded',
  'uploaded',
  'ratio',
  'downloadRate',
  'uploadRate',
  'secondsLeft',
  'peers',
  'network',
  'addedAt',
  'finishedAt',
] as const satisfies readonly (keyof TorrentStatus)[];

export interface Page<Item> {
  total: number;
  offset: number;
  items: Item[];
}

export interface DeclarationsReply {
  options: readonly TorrentOption[];
  actions: readonly Omit<TorrentAction, 'run'>[];
  /** The values that a torrent's `network` can have. */
  networks: readonly string[];
}

export interface SettingReply {
  key: string;
  /** Null for a key with a `*`, and for an invalid value. */
  value: string | null;
  default: string;
  help: string;
  live: boolean;
  local: boolean;
  /** The valid values, if the setting has a short list of them. */
  choices: string[] | null;
}

export interface PreviewReply {
  infoHash: string;
  name: string | null;
  length: number | null;
  private: boolean;
  comment: string | null;
  /** Null for a magnet link. */
  files: { index: number; path: string; length: number }[] | null;
  /** The network that the torrent would be put on. */
  network: string;
  /** Present if the torrent has trackers on both the internet and an overlay. */
  onBothSides?: boolean;
  /** The torrent has already been added. */
  added: boolean;
}

export interface CreationReply {
  id: string;
  path: string;
  name: string;
  state: 'hashing' | 'done' | 'failed';
  progress: number;
  length: number;
  infoHash: string | null;
  seeding: boolean;
  notices: string[];
  error: string | null;
}

export interface TrackerReply {
  host: string;
  /** The info-hashes of the torrents that use this tracker. */
  torrents: string[];
}

export interface AddedReply extends TorrentStatus {
  /** Says which network was taken, if the torrent has trackers on the internet and an overlay. */
  notice?: string;
}

export const PROBLEM_KINDS = [
  'plugin',
  'client',
  'config',
  'network',
  'torrent',
  'unsaved',
] as const;

export interface ProblemReply {
  kind: (typeof PROBLEM_KINDS)[number];
  name: string | null;
  infoHash: string | null;
  message: string;
}

export interface StartupReply {
  /** The N of `clientApp.N`. */
  number: number;
  name: string;
  main: string;
  delay: number;
  startOnLoad: boolean;
}
