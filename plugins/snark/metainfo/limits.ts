const MIB = 1024 * 1024;

/** Each is well above any torrent in real use. docs/limits.md lists them for users. */
export const METAINFO_LIMITS = {
  bytes: 128 * MIB,
  pieces: 2 ** 21,
  pieceBytes: 256 * MIB,
  /** Padding files are not counted. A torrent may have as many of them again. */
  files: 500_000,
  pathDepth: 90,
  /** A v2 file tree names each folder once, so the full paths can far outweigh the .torrent. */
  totalPathBytes: 256 * MIB,
  trackers: 1000,
  webSeeds: 1000,
  urlLength: 4096,
} as const;

export function overLimit(what: string, limit: number | string): Error {
  return new Error(`${what}; the limit is ${limit.toLocaleString('en-US')}`);
}
