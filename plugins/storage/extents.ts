export interface FileRange {
  /** The file's position among the torrent's bytes. */
  readonly offset: number;
  readonly length: number;
}

export interface Extent<F> {
  /** Undefined for padding. */
  file: F | undefined;
  /** Position in the file. */
  position: number;
  length: number;
}

/** Splits a range of the torrent among its files, which must be in order. */
export function extentsOf<F extends FileRange>(
  files: readonly F[],
  offset: number,
  length: number,
): Extent<F>[] {
  const extents: Extent<F>[] = [];
  const end = offset + length;
  for (let at = offset, index = firstEndingAfter(files, offset); at < end;) {
    const file = files[index];
    const inFile = file !== undefined && file.offset <= at;
    const stop = Math.min(end, inFile ? file.offset + file.length : (file?.offset ?? end));
    if (stop > at) {
      const length = stop - at;
      extents.push(
        inFile
          ? { file, position: at - file.offset, length }
          : { file: undefined, position: 0, length },
      );
      at = stop;
    }
    if (inFile) index++;
  }
  return extents;
}

function firstEndingAfter(files: readonly FileRange[], offset: number): number {
  let low = 0;
  for (let high = files.length; low < high;) {
    const middle = (low + high) >>> 1;
    const file = files[middle];
    if (file && file.offset + file.length > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The bytes from `start` to `end` of chunks laid end to end, without copying. */
export function sliceChunks(
  chunks: readonly Uint8Array[],
  start: number,
  end: number,
): readonly Uint8Array[] {
  if (start === 0 && end >= totalLength(chunks)) return chunks;
  const slices: Uint8Array[] = [];
  let at = 0;
  for (const chunk of chunks) {
    if (at < end && at + chunk.length > start) {
      slices.push(chunk.subarray(Math.max(0, start - at), end - at));
    }
    at += chunk.length;
  }
  return slices;
}

export const totalLength = (chunks: readonly { length: number }[]): number =>
  chunks.reduce((sum, { length }) => sum + length, 0);
