import type { Geometry } from './geometry.js';
import type { PieceLayers } from './piece-layers.js';

export interface TorrentFile {
  /** Where it goes under the download folder, starting with the torrent's name. Safe and unique. */
  readonly path: string;
  /** The path as the torrent spells it, if that differs from `path` and is safe to look up. */
  readonly originalPath?: string;
  /** The path below the torrent's folder, as the torrent spells it. Not safe to use on a disk. */
  readonly parts: readonly string[];
  /** Its index among the files as the torrent lists them, padding included (BEP 53). */
  readonly listed: number;
  readonly length: number;
  /** Position among the torrent's bytes. A gap between files is padding, and reads as zeros. */
  readonly offset: number;
  /** BEP 47. A link has no bytes of its own. */
  readonly link: boolean;
  /** What a link points to, spelled like `parts`. It need not be in the torrent. */
  readonly target?: readonly string[];
  readonly executable: boolean;
}

export interface Metainfo {
  readonly format: 'v1' | 'v2' | 'hybrid';
  /** The torrent's name, made safe to use as a file name. */
  readonly name: string;
  /** The name as the torrent spells it. */
  readonly originalName: string;
  /** Some of the torrent's text is not UTF-8, so its encoding had to be guessed. */
  readonly guessedNames: boolean;
  /** Hex. Null in a v2-only torrent. */
  readonly infoHash: string | null;
  readonly infoHashV2: string | null;
  readonly geometry: Geometry;
  /** Bytes in the files, without padding. */
  readonly length: number;
  readonly files: readonly TorrentFile[];
  /** The SHA-1 of each piece, end to end. Empty in a v2-only torrent. */
  readonly pieceHashes: Buffer;
  /** Null in a v1 torrent. Its members are internal and may change, so use `verifyPiece`. */
  readonly layers: PieceLayers | null;
  readonly private: boolean;
  /** Tiers of announce URLs (BEP 12). */
  readonly trackers: readonly (readonly string[])[];
  readonly webSeeds: readonly string[];
  /** DHT nodes (BEP 5). */
  readonly nodes: readonly { host: string; port: number }[];
  readonly comment: string | null;
  readonly createdBy: string | null;
  readonly creationDate: Date | null;
  /** The info dictionary, exactly as it was hashed. */
  readonly infoBytes: Buffer;
  /** The whole .torrent file. */
  readonly bytes: Buffer;
}

export const SHA1_BYTES = 20;

export function pieceHash({ pieceHashes }: Pick<Metainfo, 'pieceHashes'>, piece: number): Buffer {
  return pieceHashes.subarray(piece * SHA1_BYTES, (piece + 1) * SHA1_BYTES);
}

export interface InfoHashes {
  readonly infoHash: string | null;
  readonly infoHashV2: string | null;
}

/** The 20-byte hashes that name a torrent to peers and trackers: v1, then the start of v2. */
export function swarmHashes({ infoHash, infoHashV2 }: InfoHashes): string[] {
  return [...new Set([infoHash ?? [], infoHashV2?.slice(0, 2 * SHA1_BYTES) ?? []].flat())];
}

export function swarmHash(hashes: InfoHashes): string {
  return swarmHashes(hashes)[0] ?? '';
}
