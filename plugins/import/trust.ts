// Decides which files need no hashing. The client's record is trusted only where the file's size
// and time agree with it.
import { relative } from 'node:path';
import { Bitfield } from '../snark/api/index.js';
import type { FileState, Metainfo, StorageProvider, TorrentFile } from '../snark/api/index.js';
import type { ForeignData } from './foreign.js';
import type { Located } from './locate.js';

/** The smallest size that a file can have if it holds the pieces that the client claims. */
function claimedBytes(file: TorrentFile, { metainfo: { geometry }, pieces }: ForeignData): number {
  const { first, end } = geometry.piecesOf(file);
  let last = end - 1;
  while (last >= first && !pieces.has(last)) last--;
  if (last < first) return 0;
  return Math.min(file.length, geometry.offsetOf(last) + geometry.sizeOf(last) - file.offset);
}

/**
 * Picks two pieces to hash: the first and the middle of the claimed pieces that lie wholly in
 * trusted files.
 */
function sampleOf({ metainfo, pieces }: ForeignData, states: (FileState | null)[]): Bitfield {
  const trusted = pieces.copy();
  metainfo.files.forEach((file, index) => {
    const { first, end } = metainfo.geometry.piecesOf(file);
    for (let piece = first; piece < end && !states[index]; piece++) trusted.delete(piece);
  });
  const sample = new Bitfield(pieces.size);
  let seen = 0;
  trusted.forEach((piece) => {
    if (seen === 0 || seen === trusted.count >> 1) sample.add(piece);
    seen++;
  });
  return sample;
}

export const withPaths = (metainfo: Metainfo, paths: readonly string[]): Metainfo => ({
  ...metainfo,
  files: metainfo.files.map((file, index) => ({
    ...file,
    path: paths[index] ?? file.path,
    originalPath: undefined,
  })),
});

/** Each file's state, or null if it is to be hashed. Two pieces are hashed here, to catch a wrong folder. */
export async function trustedStates(
  data: ForeignData,
  { found, location }: Located,
  storage: StorageProvider,
): Promise<(FileState | null)[]> {
  const states = data.metainfo.files.map((file, index) => {
    const stats = found[index]?.stats;
    if (!stats || stats.size > file.length || stats.size < claimedBytes(file, data)) return null;
    const isUnchanged = stats.mtimeMs <= (data.files[index]?.goodUntil ?? -Infinity);
    return isUnchanged || file.length === 0
      ? { size: stats.size, modifiedAt: stats.mtimeMs }
      : null;
  });
  const pieces = sampleOf(data, states);
  if (pieces.count === 0) return states;
  const paths = found.map((file) => relative(location, file?.at ?? location));
  const metainfo = withPaths(data.metainfo, paths);
  const files = await storage.open({ metainfo, dir: location, notice: () => undefined });
  const good = await files.check({ pieces }).finally(() => files.close());
  return good.count === pieces.count ? states : states.map(() => null);
}
