import type { FileState } from './storage.js';

/** Where another client has left a torrent's data, and which pieces it has verified. */
export interface AdoptedData {
  /** The folder that holds the data now. If it is not `dir`, the data moves there when complete. */
  location: string;
  /** Each file's path below `location`. All start with one name, which becomes the torrent's. */
  paths: readonly string[];
  /** The verified pieces, as a bitfield: piece 0 is the high bit of the first byte. */
  pieces: Uint8Array;
  /** Each file's state when the pieces were verified. A null or changed file is hashed again. */
  files: readonly (FileState | null)[];
}

/** A torrent's history in another client. Dates are milliseconds since 1970. */
export interface Adopted {
  addedAt?: number;
  finishedAt?: number;
  downloaded?: number;
  uploaded?: number;
  seedingSeconds?: number;
  /** Tiers of trackers that replace those in the .torrent file or magnet link. */
  trackers?: readonly (readonly string[])[];
  /** A magnet cannot have this. */
  data?: AdoptedData;
}
