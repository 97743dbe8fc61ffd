// The status of a session and its torrents. Sizes are bytes, rates are bytes a second, and dates
// are milliseconds since 1970.
import type { OptionValues } from './options.js';
import type { TransportState } from './transport.js';

export const TORRENT_STATES = [
  'metadata',
  'checking',
  'queued',
  'downloading',
  'seeding',
  'paused',
  'missing',
  'error',
] as const;
export type TorrentState = (typeof TORRENT_STATES)[number];

export const FILE_PRIORITIES = ['skip', 'low', 'normal', 'high'] as const;
export type FilePriority = (typeof FILE_PRIORITIES)[number];

/** The smallest ratio goal, met as soon as seeding begins. A goal of 0 means never to stop. */
export const LEAST_SEED_RATIO = 0.001;

/** A long disk operation. Its progress runs from 0 to 1. */
export interface Activity {
  kind: 'checking' | 'allocating' | 'moving';
  progress: number;
}

/** A status also has a field for each option of a running plugin, under the option's key. */
export interface TorrentStatus extends OptionValues {
  infoHash: string;
  /** The name of the torrent's file or folder on disk. */
  name: string;
  state: TorrentState;
  /** The verified share of the files that are not skipped, from 0 to 1. */
  progress: number;
  /** 0 until a magnet has its metadata. */
  length: number;
  /** Bytes still to download, not counting skipped files. */
  left: number;
  /** Totals since the torrent was added. */
  downloaded: number;
  uploaded: number;
  ratio: number;
  downloadRate: number;
  uploadRate: number;
  secondsLeft: number | null;
  peers: number;
  /** The error that stopped the torrent, if any. */
  error: string | null;
  activity: Activity | null;
  /** The download folder. */
  dir: string;
  /** Where the data is now: DIR/NAME, or NAME in the folder for incomplete data. */
  path: string;
  /** From 0. Earlier torrents start first. */
  queuePosition: number;
  private: boolean;
  /** The network that it was added on, or `both`. */
  network: string;
  addedAt: number;
  finishedAt: number | null;
  seedingSeconds: number;
}

/** Figures that are seldom needed, and so are left out of `TorrentStatus`. */
export interface TorrentCounts {
  /** 0 until a magnet has its metadata. */
  files: number;
  /** Verified bytes, including those of skipped files. */
  verified: number;
  /** Seconds since the torrent last transferred data, or was started. */
  idleSeconds: number;
}

export interface TorrentDetails {
  /** Tiers of announce URLs, including any passkeys. */
  trackers: readonly (readonly string[])[];
  webSeeds: readonly string[];
  magnet: string;
  /** The full v2 hash in hex. Null for a v1 torrent, and for a magnet whose v2 hash is unknown. */
  infoHashV2: string | null;
  /** The remaining fields are null or 0 until a magnet has its metadata. */
  comment: string | null;
  createdBy: string | null;
  createdAt: number | null;
  pieceLength: number;
  pieceCount: number;
}

export interface FileStatus {
  index: number;
  /** Relative to the download folder, so it starts with the torrent's name. */
  path: string;
  length: number;
  priority: FilePriority;
  /** Bytes not yet verified. */
  remaining: number;
  /** Bytes verified without a gap from the file's start, which a player can already use. */
  previewable: number;
}

export interface PieceStatus {
  count: number;
  /** Our pieces, as a bitfield: piece 0 is the high bit of the first byte. */
  have: Uint8Array;
  /** For each piece, how many connected peers have it, up to 255. */
  availability: Uint8Array;
}

export interface PeerStatus {
  address: string;
  client: string;
  /** Where the peer was found: the name given to `addPeers`, or `manual` or `incoming`. */
  source: string;
  network: string;
  /** `tcp` or `utp`, for example. Null where the transport does not say, and for a web seed. */
  protocol: string | null;
  encrypted: boolean;
  progress: number;
  downloadRate: number;
  uploadRate: number;
  chokesUs: boolean;
  choked: boolean;
  interested: boolean;
  interesting: boolean;
}

export const WHY_CODES = [
  'moving',
  'rate-limited',
  'complete',
  'goal-reached',
  'paused',
  'queued',
  'busy',
  'disk-full',
  'data-missing',
  'error',
  'network-down',
  'no-peers',
  'tracker-failed',
  'cannot-connect',
  'no-metadata',
  'pieces-unavailable',
  'choked',
  'snubbed',
] as const;

/** Why a torrent is, or is not, transferring data. */
export interface Why {
  code: (typeof WHY_CODES)[number];
  /** In plain words, with no capital or full stop. */
  reason: string;
  /** What the user can do about it, if anything. */
  advice: string | null;
}

export interface RateSample {
  /** The end of the period that the rates are an average of. */
  time: number;
  downloadRate: number;
  uploadRate: number;
}

/** A value for a torrent's `network`, with the title and summary that users see. */
export interface NetworkChoice {
  network: string;
  title: string;
  summary: string;
}

export interface NetworkStatus extends TransportState {
  network: string;
  title: string;
  /** The overlay whose hosts this network reaches, which may be itself. Null for the internet. */
  overlay: string | null;
  /** Where peers reach us, or 0 while nothing listens. */
  port: number;
  /** Whether a peer outside the local network has connected to us since snark started. */
  reachedFromOutside: boolean;
}

export interface SessionStats {
  downloadRate: number;
  uploadRate: number;
  /** The rate limits that apply now. 0 means no limit. */
  downLimit: number;
  upLimit: number;
  alternativeLimits: boolean;
  peers: number;
  /** `run` counts since snark started, and `total` over all runs. */
  run: { downloaded: number; uploaded: number; seconds: number };
  total: { downloaded: number; uploaded: number; seconds: number };
  torrents: Record<TorrentState, number>;
  /** How many torrents are fully loaded. Only a small record of each other one is in memory. */
  loaded: number;
  networks: NetworkStatus[];
}

/** A label exists while a torrent has it or `snark.label.NAME.*` describes it. */
export interface LabelStatus {
  name: string;
  torrents: number;
  dir: string | null;
  upLimit: number;
  downLimit: number;
  seedRatio: number | null;
  seedMinutes: number | null;
  seedIdleMinutes: number | null;
}
