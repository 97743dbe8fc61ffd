const SMALLEST_BYTES = 16 * 1024;
const MAX_SPARE_BYTES = 32 * 1024 * 1024;

/** Reuses large buffers, which the garbage collector is slow to give back. */
export class BufferPool {
  private readonly spare = new Map<number, Buffer[]>();
  private spareBytes = 0;

  /** Returns a buffer of at least this size. Its old contents are not cleared. */
  take(bytes: number): Buffer {
    const size = Math.max(SMALLEST_BYTES, 2 ** (32 - Math.clz32(bytes - 1)));
    const buffer = this.spare.get(size)?.pop();
    if (!buffer) return Buffer.allocUnsafeSlow(size);
    this.spareBytes -= size;
    return buffer;
  }

  give(buffer: Buffer): void {
    if (this.spareBytes + buffer.length > MAX_SPARE_BYTES) return;
    this.spareBytes += buffer.length;
    const sameSize = this.spare.get(buffer.length);
    if (sameSize) sameSize.push(buffer);
    else this.spare.set(buffer.length, [buffer]);
  }
}

/** This keeps the disk busy. More would only push the data out of the processor's cache. */
const MAX_WRITING_BYTES = 8 * 1024 * 1024;

export interface Spillable {
  /** Writes everything that the holder has in memory to disk, finished or not. */
  spill(): void;
}

/**
 * The budget for downloaded bytes that are not yet on disk, across all torrents.
 *
 * Unfinished pieces may fill three quarters of it; beyond that the oldest are spilled. So when it
 * is full, writes are in progress, and readers that wait for room are sure to get it.
 */
export class WriteCache {
  private heldBytes = 0;
  private writingBytes = 0;
  /** The bytes that each holder has in memory, oldest holder first. */
  private readonly holders = new Map<Spillable, number>();
  private waiting: (() => void)[] = [];

  constructor(
    readonly pool: BufferPool,
    private readonly limitBytes: number,
  ) {}

  get usedBytes(): number {
    return this.heldBytes + this.writingBytes;
  }

  get full(): boolean {
    return this.usedBytes >= this.limitBytes || this.writingBytes >= MAX_WRITING_BYTES;
  }

  /** Returns a buffer for the holder. To make room it may spill any holder, this one included. */
  take(holder: Spillable, bytes: number): Buffer {
    const buffer = this.pool.take(bytes);
    for (const oldest of this.holders.keys()) {
      if (this.heldBytes + buffer.length <= this.limitBytes * 0.75) break;
      oldest.spill();
    }
    this.account(holder, buffer.length);
    return buffer;
  }

  /** Called when the holder has passed the buffer to a write, or no longer needs it. */
  handOff(holder: Spillable, buffer: Buffer): void {
    this.account(holder, -buffer.length);
    this.writingBytes += buffer.length;
  }

  /** Called after `handOff`, once nothing reads the buffer any more. */
  release(buffer: Buffer): void {
    this.writingBytes -= buffer.length;
    this.pool.give(buffer);
    if (this.full || this.waiting.length === 0) return;
    const { waiting } = this;
    this.waiting = [];
    for (const resume of waiting) resume();
  }

  whenRoom(resume: () => void): void {
    this.waiting.push(resume);
  }

  private account(holder: Spillable, change: number): void {
    const held = (this.holders.get(holder) ?? 0) + change;
    this.heldBytes += change;
    if (held > 0) this.holders.set(holder, held);
    else this.holders.delete(holder);
  }
}
