interface Write {
  bytes: Uint8Array;
  done: (() => void) | undefined;
}

/** The bytes that have been written to a connection and are not yet in a packet. */
export class SendBuffer {
  bytes = 0;
  private writes: Write[] = [];
  /** How much of the first write has been taken. */
  private taken = 0;
  private readonly finished: Write[] = [];

  add(bytes: Uint8Array, done?: () => void): void {
    (bytes.length > 0 ? this.writes : this.finished).push({ bytes, done });
    this.bytes += bytes.length;
  }

  /** Fills `target` from `start` to `end`. The buffer must hold that many bytes. */
  take(target: Buffer, start: number, end: number): void {
    this.bytes -= end - start;
    for (let at = start, write = this.writes[0]; write && at < end; write = this.writes[0]) {
      const length = Math.min(end - at, write.bytes.length - this.taken);
      target.set(write.bytes.subarray(this.taken, this.taken + length), at);
      at += length;
      this.taken += length;
      if (this.taken < write.bytes.length) return;
      this.taken = 0;
      this.finished.push(write);
      this.writes.shift();
    }
  }

  /** Releases every writer's buffer, and keeps a copy of the first `maxBytes`. */
  truncate(maxBytes: number): void {
    const kept = Buffer.allocUnsafe(Math.min(maxBytes, this.bytes));
    this.take(kept, 0, kept.length);
    for (const write of this.writes) this.finished.push(write);
    this.writes = [];
    this.bytes = this.taken = 0;
    this.add(kept);
  }

  /** Tells writers that their buffers are free. They may write again, or close. */
  notify(): void {
    for (let write = this.finished.shift(); write; write = this.finished.shift()) write.done?.();
  }
}
