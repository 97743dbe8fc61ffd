// Node reads every ready socket dry before it runs a timer or answers the console. With hundreds of
// fast peers that takes a fifth of a second, so past a budget they wait in line.

const TURN_BYTES = 2 * 1024 * 1024;
/** Smaller reads are requests and haves, which cost little and should not wait. */
const BULK_BYTES = 32 * 1024;
const RESUMED_EACH_TURN = 8;

export interface Reader {
  /** Its place in the line has come. */
  proceed(): void;
}

export class ReadTurns {
  private readBytes = 0;
  private isScheduled = false;
  private readonly line = new Set<Reader>();

  /** Counts a read. Returns whether its socket must now wait to be told to proceed. */
  mustWait(reader: Reader, bytes: number): boolean {
    if (bytes < BULK_BYTES) return false;
    this.schedule();
    if ((this.readBytes += bytes) <= TURN_BYTES) return false;
    this.line.add(reader);
    return true;
  }

  private schedule(): void {
    if (!this.isScheduled) setImmediate(() => this.nextTurn());
    this.isScheduled = true;
  }

  private nextTurn(): void {
    this.isScheduled = false;
    this.readBytes = 0;
    for (const reader of [...this.line].slice(0, RESUMED_EACH_TURN)) {
      this.line.delete(reader);
      reader.proceed();
    }
    if (this.line.size > 0) this.schedule();
  }
}
