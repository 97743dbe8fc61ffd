/** Twice Node's file threads. More only hold memory, and finish in bursts that stall the event loop. */
const MAX_READS = 8;

interface Waiter {
  pump(): void;
}

/** Gives the peers of one torrent turns at its disk. */
export class ReadQueue {
  private reads = 0;
  private readonly line = new Set<Waiter>();

  get crowded(): boolean {
    return this.line.size > 0;
  }

  /** If not, the waiter is pumped once there is room. */
  admits(waiter: Waiter): boolean {
    if (this.reads < MAX_READS) return true;
    this.line.add(waiter);
    return false;
  }

  enter(): void {
    this.reads++;
  }

  leave(): void {
    this.reads--;
    for (const waiter of this.line) {
      if (this.reads >= MAX_READS) return;
      this.line.delete(waiter);
      waiter.pump();
    }
  }
}
