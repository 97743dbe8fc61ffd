// A torrent's record is all that is kept of it while idle, in memory and in its resume file.
import { TORRENT_OPTIONS, type OptionValues } from '../api/options.js';
import type { Metainfo } from '../metainfo/metainfo.js';

/** Where a torrent's files are on disk. */
export interface Placement {
  /** `dir` is the final folder, and `location` the current one, such as `snark.incompleteDir`. */
  dir: string;
  location: string;
  name: string;
  /** The paths that the user chose or that had to be made safe, by file index and below `name`. */
  paths: Record<string, string>;
}

/** The part of a record that a check of the data cannot rebuild. A spare copy of it is saved. */
export interface Choices extends Placement, OptionValues {
  /** The 20-byte hash that it was added under: its v1 hash if known, else its truncated v2 hash. */
  infoHash: string;
  /** A hybrid's other 20-byte hash. */
  otherHash?: string | undefined;
  /** The full 32-byte v2 hash. */
  infoHashV2?: string | undefined;
  network: string;
  addedAt: number;
  /** The queue is sorted by this number. */
  rank: number;
  paused: boolean;
  /** The user resumed it after it had reached a seeding goal. */
  pastGoals: boolean;
  /** Its folder and name are settled, and do not collide with another torrent's. */
  placed: boolean;
  /** The target of a move that has begun. Until it ends, files can be at either place. */
  moveTo: Placement | null;
  /** The mount point of each of its folders. An empty string means that no drive is expected. */
  mounts?: Record<string, string> | undefined;
  /** A digit for each file, indexing FILE_PRIORITIES. Files beyond the end are normal. */
  priorities: string;
  trackers: string[][];
  /** The peers that the user named, as `host:port`. */
  peers: string[];
  /** The magnet link's web seeds and file selection. `select` is null once it has been applied. */
  magnet: { webSeeds: string[]; select: [first: number, last: number][] | null } | null;
  /** What plugins keep with the torrent, their options included, by keys of the form `PLUGIN.name`. */
  pluginData?: Record<string, unknown> | undefined;
}

export interface RecordedProgress {
  /** 0 until there is metainfo. */
  fileCount: number;
  length: number;
  private: boolean;
  /** A v2-only torrent waits for piece layers, without which no piece can be verified. */
  lacksLayers?: true | undefined;
  /** In bytes: `wanted` is not skipped, `left` is wanted and missing, `lacking` is all missing. */
  wanted: number;
  left: number;
  lacking: number;
  /** Base64 of the pieces that are verified and flushed. */
  have: string;
  /** Base64 of each file's size and time when `have` was recorded. Null if it is to be checked. */
  stamps: string | null;
  /** It was downloading when this was saved, so files may have grown since. */
  writing: boolean;
  /** Files that someone else has changed, and that are not yet repaired. */
  edited: number[];
  /** If some of its files are symbolic links, the deepest path that contains all their targets. */
  linksInto?: string | undefined;
  /** It was pointed at another folder, and the files there have not been checked yet. */
  unchecked?: true | undefined;
  /** The download folder has been seen. If it is gone now, its drive is probably not mounted. */
  locationSeen: boolean;
  /** `downloading` until the `finished` event has been sent for what was fetched. */
  phase: 'new' | 'downloading' | 'finished';
  finishedAt: number | null;
  goalReached: string | null;
  downloaded: number;
  uploaded: number;
  /** Measured on the session's total running time, so that an idle seed's record does not change. */
  seededMs: number;
  seedingSince: number | null;
  lastUploadAt: number;
  /** Peers that were reachable. They are dialled first at the next start. */
  knownPeers: [address: string, source: string][];
}

export type TorrentRecord = Choices & RecordedProgress;

export const DEFAULT_OPTIONS = Object.fromEntries(
  TORRENT_OPTIONS.map((option) => [option.key, option.default]),
) as unknown as OptionValues;

export function placementOf({ dir, location, name, paths }: Placement): Placement {
  return { dir, location, name, paths };
}

/** The web seeds of a torrent's metainfo and of its magnet link, without repeats. */
export const webSeedsOf = ({ magnet }: Choices, metainfo: Metainfo | undefined): string[] => [
  ...new Set([...(metainfo?.webSeeds ?? []), ...(magnet?.webSeeds ?? [])]),
];

export function choicesOf(from: Choices): Choices {
  const { infoHash, network, addedAt, rank, paused, pastGoals, placed, moveTo } = from;
  const { priorities, trackers, peers, magnet, otherHash, infoHashV2, mounts, pluginData } = from;
  const hashes = { infoHash, otherHash, infoHashV2 };
  const own = { ...hashes, network, addedAt, rank, paused, pastGoals, placed, moveTo, mounts };
  const lists = { priorities, trackers, peers, magnet, pluginData };
  const options = Object.fromEntries(TORRENT_OPTIONS.map(({ key }) => [key, from[key]]));
  return { ...own, ...placementOf(from), ...(options as OptionValues), ...lists };
}

/**
 * Every record gets the same fields in the same order, so that V8 gives them all one shape. A record
 * made by spreading would get a shape of its own, which takes kilobytes and makes every pass over the
 * torrents ten times slower.
 */
export function newRecord(known: Choices | TorrentRecord): TorrentRecord {
  const blank: Omit<TorrentRecord, keyof OptionValues> = {
    infoHash: '',
    otherHash: undefined,
    infoHashV2: undefined,
    network: '',
    addedAt: 0,
    rank: 0,
    dir: '',
    location: '',
    name: '',
    paths: {},
    paused: false,
    pastGoals: false,
    placed: false,
    moveTo: null,
    mounts: undefined,
    priorities: '',
    trackers: [],
    peers: [],
    magnet: null,
    pluginData: undefined,
    lacksLayers: undefined,
    fileCount: 0,
    length: 0,
    private: false,
    wanted: 0,
    left: 0,
    lacking: 0,
    have: '',
    stamps: null,
    writing: false,
    edited: [],
    linksInto: undefined,
    unchecked: undefined,
    locationSeen: false,
    phase: 'new',
    finishedAt: null,
    goalReached: null,
    downloaded: 0,
    uploaded: 0,
    seededMs: 0,
    seedingSince: null,
    lastUploadAt: 0,
    knownPeers: [],
  };
  return Object.assign(blank, DEFAULT_OPTIONS, known);
}
