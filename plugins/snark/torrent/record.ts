// All that is kept of an idle torrent, in memory and in its resume file.
import { TORRENT_OPTIONS, type OptionValues } from '../api/options.js';

/** Where the data lies. */
export interface Placement {
  /** Where it belongs, and where it is: they differ while it is in the folder for incomplete data. */
  dir: string;
  location: string;
  name: string;
  /** By file index, below `name`: the paths that the user chose or that we had to make safe. */
  paths: Record<string, string>;
}

/** What no check of the data could bring back. It is stored twice. */
export interface Choices extends Placement, OptionValues {
  /** The 20 bytes that it was added under: its v1 hash if that was known, else its v2 hash cut short. */
  infoHash: string;
  /** A hybrid's other 20 bytes. */
  otherHash?: string | undefined;
  /** Whole. */
  infoHashV2?: string | undefined;
  network: string;
  addedAt: number;
  /** Sorts the queue. */
  rank: number;
  paused: boolean;
  /** The user resumed it after it had reached a seeding goal. */
  pastGoals: boolean;
  /** Its name has been checked against those of the other torrents. */
  placed: boolean;
  /** A move that has begun. Until it ends, files can be at either place. */
  moveTo: Placement | null;
  /** For each of its folders that is on a mounted drive, the mount point. Empty text expects none. */
  mounts?: Record<string, string> | undefined;
  /** A digit for each file, indexing FILE_PRIORITIES. Files beyond the end are normal. */
  priorities: string;
  trackers: string[][];
  /** Those that the user named, as `host:port`. */
  peers: string[];
  /** What a magnet link said beyond its hash. `select` is null once it has been applied. */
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
  /** Bytes of pieces: those not skipped, those of them not yet held, and all not yet held. */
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
  /** The deepest path that holds everything which its files are symbolic links to. */
  linksInto?: string | undefined;
  /** It was pointed at another folder, and what lies there has not been checked yet. */
  unchecked?: true | undefined;
  /** The download folder has existed. If it is gone now, its drive is. */
  locationSeen: boolean;
  /** `downloading` until the `finished` event has been sent for what was fetched. */
  phase: 'new' | 'downloading' | 'finished';
  finishedAt: number | null;
  goalReached: string | null;
  downloaded: number;
  uploaded: number;
  /** On the session's clock of total running time, so that idle seeds need no saving. */
  seededMs: number;
  seedingSince: number | null;
  lastUploadAt: number;
  /** Peers that worked, for a quick start. */
  knownPeers: [address: string, source: string][];
}

export type TorrentRecord = Choices & RecordedProgress;

export const DEFAULT_OPTIONS = Object.fromEntries(
  TORRENT_OPTIONS.map((option) => [option.key, option.default]),
) as unknown as OptionValues;

export function placementOf({ dir, location, name, paths }: Placement): Placement {
  return { dir, location, name, paths };
}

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
