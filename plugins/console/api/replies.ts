// What the built-in routes take and answer, beyond snark's own types.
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
}

export interface SettingReply {
  key: string;
  /** Null for a key with a `*`, and for a value that the setting refuses. */
  value: string | null;
  default: string;
  help: string;
  live: boolean;
  local: boolean;
  /** All that it takes, where that is a short list. */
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
  /** That it would go on. */
  network: string;
  /** Present if it has trackers on both the internet and I2P. */
  onBothSides?: boolean;
  /** The router has it already. */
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
  /** Info-hashes. */
  torrents: string[];
}

export interface AddedReply extends TorrentStatus {
  /** Which network it was put on, if it has trackers on both the internet and I2P. */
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
