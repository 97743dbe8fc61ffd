import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Storage } from '../api/storage.js';
import { BLOCK_BYTES } from '../metainfo/geometry.js';
import { countOf, hashAt } from '../metainfo/merkle.js';
import type { PieceDigest, PieceHasher } from '../metainfo/piece-hasher.js';
import type { SwarmSink } from './context.js';
import type { Spillable, WriteCache } from './write-cache.js';

const SEGMENT_BLOCKS = 16;
const SEGMENT_BYTES = SEGMENT_BLOCKS * BLOCK_BYTES;
/** A piece up to this many segments is verified before any of it is written, memory permitting. */
const RUN_SEGMENTS = 16;
const RUN_BYTES = RUN_SEGMENTS * SEGMENT_BYTES;

/** Converts v2 leaf hashes to the form that `blockDigests` returns. */
export const digestsOf = (leaves: Buffer): string[] =>
  Array.from({ length: countOf(leaves) }, (_, block) => hashAt(leaves, block).toString('base64'));

const bitIndex = (bit: number): number => 31 - Math.clz32(bit);

/** Adjacent blocks, which are written with one call. */
interface WriteRun {
  start: number;
  end: number;
  chunks: Buffer[];
}

interface Segment {
  index: number;
  buffer: Buffer;
  /** One bit for each block that the buffer holds. */
  held: number;
}

/**
 * Holds a piece's bytes until they are on disk. Memory is taken one segment at a time, and each
 * segment is hashed when it is full, so neither cost depends on the piece's size. A segment that
 * was written out before it was hashed is read back.
 */
export class PieceBuffer implements Spillable {
  private readonly segments: (Segment | undefined)[];
  /** For each segment, one bit for each block that has arrived. */
  private readonly arrived: Uint16Array;
  private hashedSegments = 0;
  private hashing: Promise<void> = Promise.resolve();
  private hashingBusy = false;
  private writes: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly storage: Storage,
    private readonly cache: WriteCache,
    private readonly sink: Pick<SwarmSink, 'diskFailed'>,
    private readonly offset: number,
    private readonly size: number,
    private readonly hasher: PieceHasher,
  ) {
    this.arrived = new Uint16Array(Math.ceil(size / SEGMENT_BYTES));
    this.segments = new Array<undefined>(this.arrived.length).fill(undefined);
  }

  add(block: number, source: Buffer, start: number, end: number): void {
    const index = Math.floor(block / SEGMENT_BLOCKS);
    const slot = block % SEGMENT_BLOCKS;
    const segment = this.segments[index] ?? this.openSegment(index);
    segment.buffer.set(
      new Uint8Array(source.buffer, source.byteOffset + start, end - start),
      slot * BLOCK_BYTES,
    );
    segment.held |= 1 << slot;
    this.arrived[index] = (this.arrived[index] ?? 0) | (1 << slot);
    if (!this.hashingBusy && this.isFilled(this.hashedSegments)) {
      this.hashing = this.hashFilled();
      this.hashing.catch((error: unknown) => this.sink.diskFailed(error));
    }
  }

  /** Call this once every block has been added. */
  async digest(paddingBytes = 0): Promise<PieceDigest> {
    await this.hashing;
    for (let left = paddingBytes; left > 0; left -= RUN_BYTES) {
      this.hasher.pad(Math.min(left, RUN_BYTES));
      if (left > RUN_BYTES) await nextTurn();
    }
    return this.hasher.digest();
  }

  /** A digest of each block, to compare one attempt at the piece with another. */
  async blockDigests(): Promise<string[]> {
    const { leaves } = this.hasher;
    if (leaves) return digestsOf(leaves);
    const digests: string[] = [];
    for (let index = 0; index < this.segments.length; index++) {
      if (index % RUN_SEGMENTS === RUN_SEGMENTS - 1) await nextTurn();
      await this.withSegment(index, (bytes) => {
        for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
          const block = bytes.subarray(at, at + BLOCK_BYTES);
          digests.push(createHash('sha1').update(block).digest('base64'));
        }
      });
    }
    return digests;
  }

  async commit(): Promise<void> {
    this.spill();
    await this.writes;
  }

  /** Settles once nothing more of this attempt can reach the disk. */
  async discard(): Promise<void> {
    await this.hashing.catch(() => undefined);
    for (const { buffer } of this.detach(0, this.segments.length)) this.cache.release(buffer);
    await this.writes.catch(() => undefined);
  }

  spill(): void {
    this.write(0, this.segments.length);
  }

  private openSegment(index: number): Segment {
    const buffer = this.cache.take(this, this.bytesIn(index));
    return (this.segments[index] = { index, buffer, held: 0 });
  }

  private bytesIn(index: number): number {
    return Math.min(SEGMENT_BYTES, this.size - index * SEGMENT_BYTES);
  }

  private allBlocks(index: number): number {
    return (1 << Math.ceil(this.bytesIn(index) / BLOCK_BYTES)) - 1;
  }

  private isFilled(index: number): boolean {
    return index < this.arrived.length && this.arrived[index] === this.allBlocks(index);
  }

  private async hashFilled(): Promise<void> {
    this.hashingBusy = true;
    while (this.isFilled(this.hashedSegments)) {
      const reading = this.withSegment(this.hashedSegments, (bytes) => this.hasher.update(bytes));
      if (reading) await reading;
      const done = ++this.hashedSegments;
      if (done % RUN_SEGMENTS === 0 && done < this.segments.length) {
        this.write(done - RUN_SEGMENTS, done);
        await nextTurn();
      }
    }
    this.hashingBusy = false;
  }

  /** Calls `use` with a full segment's bytes, at once or after reading them back from disk. */
  private withSegment(index: number, use: (bytes: Buffer) => void): Promise<void> | undefined {
    const segment = this.segments[index];
    if (segment?.held !== this.allBlocks(index)) return this.readBack(index, use);
    use(segment.buffer.subarray(0, this.bytesIn(index)));
    return undefined;
  }

  private async readBack(index: number, use: (bytes: Buffer) => void): Promise<void> {
    const { storage, cache } = this;
    this.write(index, index + 1);
    await this.writes;
    const buffer = cache.pool.take(this.bytesIn(index));
    const bytes = buffer.subarray(0, this.bytesIn(index));
    await storage.read(this.offset + index * SEGMENT_BYTES, bytes);
    use(bytes);
    cache.pool.give(buffer);
  }

  private detach(first: number, end: number): Segment[] {
    const detached = [];
    for (let index = first; index < end; index++) {
      const segment = this.segments[index];
      if (!segment) continue;
      this.segments[index] = undefined;
      this.cache.handOff(this, segment.buffer);
      detached.push(segment);
    }
    return detached;
  }

  private write(first: number, end: number): void {
    const { storage, cache } = this;
    const segments = this.detach(first, end);
    const runs: WriteRun[] = [];
    for (const segment of segments) this.addRuns(segment, runs);
    const started = runs.map(async ({ start, chunks }) =>
      storage.write(this.offset + start, chunks),
    );
    this.writes = Promise.allSettled([this.writes, ...started]).then((results) => {
      for (const { buffer } of segments) cache.release(buffer);
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });
    this.writes.catch((error: unknown) => this.sink.diskFailed(error));
  }

  private addRuns({ buffer, held, index }: Segment, runs: WriteRun[]): void {
    for (let rest = held; rest !== 0;) {
      // Adding the lowest set bit carries through its run of ones, to the first block not held.
      const lowest = rest & -rest;
      const past = (rest + lowest) & ~rest;
      rest &= rest + lowest;
      const from = bitIndex(lowest) * BLOCK_BYTES;
      const chunk = buffer.subarray(
        from,
        Math.min(bitIndex(past) * BLOCK_BYTES, this.bytesIn(index)),
      );
      const start = index * SEGMENT_BYTES + from;
      let run = runs.at(-1);
      if (run?.end !== start) runs.push((run = { start, end: start, chunks: [] }));
      run.chunks.push(chunk);
      run.end += chunk.length;
    }
  }
}
