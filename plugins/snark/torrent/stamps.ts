// A stamp is a file's size and modification time. It shows whether the file may have changed.
import type { FileState } from '../api/storage.js';

export type Stamps = (FileState | null)[];

const STAMP_BYTES = 16;
const ABSENT = -1;
/** A copy keeps a file's time only to the microsecond. */
const TOLERANCE_MS = 0.01;
const COARSEST_MS = 2000;

export function isSameStamp(
  a: FileState | null | undefined,
  b: FileState | null | undefined,
): boolean {
  if (!a || !b) return !a && !b;
  return a.size === b.size && Math.abs(a.modifiedAt - b.modifiedAt) < TOLERANCE_MS;
}

/** Whether `copy` is `original` with its time rounded, as FAT and exFAT do. */
export function isRoundedCopy(
  copy: FileState | null | undefined,
  original: FileState | null | undefined,
): boolean {
  if (!copy || copy.size !== original?.size || copy.modifiedAt % 10 !== 0) return false;
  return Math.abs(copy.modifiedAt - original.modifiedAt) <= COARSEST_MS;
}

export function encodeStamps(stamps: Stamps): string {
  const bytes = Buffer.alloc(stamps.length * STAMP_BYTES);
  stamps.forEach((stamp, index) => {
    bytes.writeDoubleBE(stamp?.size ?? ABSENT, index * STAMP_BYTES);
    bytes.writeDoubleBE(stamp?.modifiedAt ?? 0, index * STAMP_BYTES + 8);
  });
  return bytes.toString('base64');
}

export function decodeStamps(text: string): Stamps {
  const bytes = Buffer.from(text, 'base64');
  return Array.from({ length: bytes.length / STAMP_BYTES }, (_, index) => {
    const size = bytes.readDoubleBE(index * STAMP_BYTES);
    return size === ABSENT
      ? null
      : { size, modifiedAt: bytes.readDoubleBE(index * STAMP_BYTES + 8) };
  });
}
