// The types and helpers shared by the readers of other clients' files. A reader never writes.
import { readdir } from 'node:fs/promises';
import { failure, ifMissing } from '../../core/api/index.js';
import { formatMagnet, parseMagnet } from '../snark/api/index.js';
import type { AddOptions, Adopted, Bitfield, FilePriority } from '../snark/api/index.js';
import type { Magnet, Metainfo, TorrentFile } from '../snark/api/index.js';

export interface ForeignFile {
  /** The paths that the file may have below the torrent's folders, likeliest first. */
  paths: string[];
  priority: FilePriority;
  /**
   * A time in ms since 1970. If the file was modified later, the client's record of it is not
   * trusted.
   */
  goodUntil: number;
}

export interface ForeignData {
  metainfo: Metainfo;
  /** Where the files may be, in the order that the client looks. */
  folders: string[];
  /** What the client adds to the name of an unfinished file. */
  suffix?: string;
  files: ForeignFile[];
  /** The pieces that the client says it has. */
  pieces: Bitfield;
  /**
   * The name of libtorrent's part file, beside the data. It holds what skipped files share with
   * wanted pieces.
   */
  partFile?: string;
}

export interface ForeignTorrent {
  source: Metainfo | Magnet;
  /** `dir` is where the finished data belongs. */
  options: AddOptions & { dir: string };
  past: Omit<Adopted, 'data'>;
  /** Undefined for a magnet. */
  data: ForeignData | undefined;
}

export interface ForeignEntry {
  /** The file to name in the report if the torrent cannot be read. */
  origin: string;
  read(): Promise<ForeignTorrent>;
}

/** Translates a path that the client recorded into one on this machine. */
export type MapPath = (path: string) => string;

/** Lists the client's torrents, in the order of its queue. */
export type ClientReader = (dir: string, mapPath: MapPath) => Promise<ForeignEntry[]>;

/** A folder's entries, sorted. Undefined if there is no such folder. */
export async function namesIn(dir: string): Promise<string[] | undefined> {
  const names = await readdir(dir)
    .catch(ifMissing)
    .catch((error: unknown) => {
      throw failure(`cannot read ${dir}`, error);
    });
  return names?.sort();
}

/** The first of the folders that exists and for which `fits` returns true. */
export async function findFolder(
  dirs: readonly string[],
  fits: (names: string[], dir: string) => boolean,
): Promise<{ dir: string; names: string[] } | undefined> {
  for (const dir of dirs) {
    const names = await namesIn(dir);
    if (names && fits(names, dir)) return { dir, names };
  }
  return undefined;
}

export const stemsOf = (names: readonly string[], extension: string): string[] =>
  names.filter((name) => name.endsWith(extension)).map((name) => name.slice(0, -extension.length));

/**
 * The paths to try for a file: its name in the torrent, which other clients keep where they can,
 * then Boojum's.
 */
export const spellingsOf = ({ originalPath, path }: TorrentFile): string[] =>
  originalPath === undefined ? [path] : [originalPath, path];

export function magnetOf(infoHash: string, name: string | undefined, trackers: string[]): Magnet {
  const link = formatMagnet({ infoHash, name: name ?? null, trackers, webSeeds: [] });
  return magnetFrom(link);
}

export function magnetFrom(link: string): Magnet {
  const magnet = parseMagnet(link);
  if (!magnet) throw new Error('it holds no magnet link');
  return magnet;
}

/**
 * Scales a positive value, and gives undefined for the 0 or -1 that clients write for "unknown".
 */
export const positive = (value: number | undefined, times = 1): number | undefined =>
  value !== undefined && value > 0 ? value * times : undefined;

/** Whether a path is absolute on any platform, since the client may have run on another. */
export const isAbsoluteAnywhere = (path: string): boolean => /^([A-Za-z]:)?[\\/]/.test(path);
