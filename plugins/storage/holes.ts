// Uses a file's content to tell an unfinished download from someone else's file. A download has
// holes (runs of zeros) where data is missing, while another file has other data there.
import { Bitfield, type Metainfo } from '../snark/api/index.js';
import { withFile } from './copy.js';
import type { DiskFile } from './disk-file.js';
import { readFully } from './file-io.js';

/** How many of a file's missing pieces are read, spread evenly over them. */
const MAX_SAMPLES = 8;
/** Clients write whole blocks of this size, so a missing one is a run of zeros. */
const EMPTY_BLOCK = Buffer.alloc(16 * 1024);

function hasHole(path: string, position: number, length: number): Promise<boolean> {
  return withFile(path, 'r', async (handle) => {
    const buffer = Buffer.alloc(EMPTY_BLOCK.length);
    for (let done = 0; done < length; done += EMPTY_BLOCK.length) {
      const block = buffer.subarray(0, length - done);
      await readFully(handle, block, position + done);
      if (block.equals(EMPTY_BLOCK.subarray(0, block.length))) return true;
    }
    return false;
  });
}

/** Samples the missing pieces in the file's first `size` bytes. Returns those with no hole. */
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

/** No filesystem leaves a smaller hole, so a shorter run of zeros is content. */
const MIN_HOLE_BYTES = 512;

/** Whether `wanted`, which may be longer, differs from `existing` only inside holes. */
export function onlyFillsHoles(existing: Buffer, wanted: Buffer): boolean {
  const { length } = existing;
  if (existing.equals(Buffer.alloc(length))) return true;
  for (let at = 0; at < length; at++) {
    if (existing[at] === wanted[at]) continue;
    if (existing[at] !== 0) return false;
    let start = at;
    while (start > 0 && existing[start - 1] === 0) start--;
    while (at + 1 < length && existing[at + 1] === 0) at++;
    // A run that reaches the end of the range may go on beyond it.
    if (at + 1 - start < MIN_HOLE_BYTES && start > 0 && at + 1 < length) return false;
  }
  return true;
}
