// Node drains every ready socket before it runs a timer or answers the console. With hundreds of
// fast peers that takes 200 ms, so after TURN_BYTES, sockets wait for a later turn of the loop.

const TURN_BYTES = 2 * 1024 * 1024;
/** Smaller reads are requests and haves, which cost little and should not wait. */
const BULK_BYTES = 32 * 1024;
const RESUMED_EACH_TURN = 8;

export interface Reader {
  /** Called when the reader may read again. */
  proceed(): void;
}

export class ReadTurns {
  private readBytes = 0;
  private isScheduled = false;
  private readonly waiting = new Set<Reader>();

  /** Counts a read. Returns whether its socket must now wait to be told to proceed. */
  mustWait(reader: Reader, bytes: number): boolean {
    if (bytes < BULK_BYTES) return false;
    this.schedule();
    if ((this.readBytes += bytes) <= TURN_BYTES) return false;
    this.waiting.add(reader);
    return true;
  }

  private schedule(): void {
    if (!this.isScheduled) setImmediate(() => this.nextTurn());
    this.isScheduled = true;
  }

  private nextTurn(): void {
    this.isScheduled = false;
    this.readBytes = 0;
    for (const reader of [...this.waiting].slice(0, RESUMED_EACH_TURN)) {
      this.waiting.delete(reader);
      reader.proceed();
    }
    if (this.waiting.size > 0) this.schedule();
  }
}
