import type { FileHandle } from 'node:fs/promises';
import type { DiskFile } from './disk-file.js';

const SAMPLE_BYTES = 32;

/**
 * A few bytes that we wrote to each file. While we write to a file, its time cannot show that
 * someone else has written over it too, but these bytes do.
 */
export class Samples {
  private readonly byFile = new Map<DiskFile, { position: number; bytes: Buffer }>();

  /** Comes after a write. The oldest sample is kept, since it covers the longest time. */
  take(file: DiskFile, position: number, [chunk]: readonly Uint8Array[]): void {
    if (!chunk?.length || this.byFile.has(file)) return;
    const start = Math.max(0, (chunk.length - SAMPLE_BYTES) >> 1);
    const bytes = Buffer.from(chunk.subarray(start, start + SAMPLE_BYTES));
    // Zeros are found in too many files to tell them apart.
    if (bytes.some(Boolean)) this.byFile.set(file, { position: position + start, bytes });
  }

  /** Forgets the file's sample, if it lies in the range. */
  drop(file: DiskFile, position = 0, length = Infinity): void {
    const sample = this.byFile.get(file);
    if (!sample) return;
    if (sample.position < position + length && position < sample.position + sample.bytes.length)
      this.byFile.delete(file);
  }

  has(file: DiskFile): boolean {
    return this.byFile.has(file);
  }

  async isOverwritten(file: DiskFile, handle: FileHandle): Promise<boolean> {
    const sample = this.byFile.get(file);
    if (!sample) return false;
    const found = Buffer.alloc(sample.bytes.length);
    await handle.read(found, 0, found.length, sample.position);
    return !found.equals(sample.bytes) && this.byFile.get(file) === sample;
  }
}
