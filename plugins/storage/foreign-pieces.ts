// Tells a stranger's file from an unfinished download by its content. A download's missing pieces
// have holes, while a stranger's file has other data there.
import { Bitfield, type Metainfo } from '../snark/api/index.js';
import { withFile } from './copy.js';
import type { DiskFile } from './disk-file.js';
import { readFully } from './file-io.js';

/** How many of a file's missing pieces are read, spread evenly over them. */
const MAX_SAMPLES = 8;
/** Clients write whole blocks of this size, so a missing one is a run of zeros. */
const HOLE = Buffer.alloc(16 * 1024);

function hasHole(path: string, position: number, length: number): Promise<boolean> {
  return withFile(path, 'r', async (handle) => {
    const buffer = Buffer.alloc(HOLE.length);
    for (let done = 0; done < length; done += HOLE.length) {
      const block = buffer.subarray(0, length - done);
      await readFully(handle, block, position + done);
      if (block.equals(HOLE.subarray(0, block.length))) return true;
    }
    return false;
  });
}

/** Some pieces that `have` lacks, that lie wholly in the file's first `size` bytes, and have no hole. */
export async function filledPieces(
  { geometry }: Metainfo,
  file: DiskFile,
  size: number,
  have: Bitfield,
): Promise<Bitfield | undefined> {
  const positionOf = (piece: number): number => geometry.offsetOf(piece) - file.offset;
  const { first, end } = geometry.piecesOf(file);
  const missing: number[] = [];
  for (let piece = first; piece < end; piece++) {
    const isInside = positionOf(piece) >= 0 && positionOf(piece) + geometry.sizeOf(piece) <= size;
    if (isInside && !have.has(piece)) missing.push(piece);
  }
  const step = Math.ceil(missing.length / MAX_SAMPLES);
  let filled: Bitfield | undefined;
  for (const piece of missing.filter((_, at) => at % step === 0)) {
    if (!(await hasHole(file.path, positionOf(piece), geometry.sizeOf(piece))))
      (filled ??= new Bitfield(have.size)).add(piece);
  }
  return filled;
}
