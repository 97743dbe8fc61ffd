import type { Clock } from '../api/time.js';

export interface QueueEntry {
  dueAt: number;
  /** Breaks ties, so that timers due together run in the order they were set. */
  sequence: number;
  /** Position in the heap, or -1 when not set. */
  slot: number;
  fire(): void;
}

const before = (a: QueueEntry, b: QueueEntry): boolean =>
  a.dueAt < b.dueAt || (a.dueAt === b.dueAt && a.sequence < b.sequence);

/**
 * Keeps all the router's timers in one binary heap, and sets one clock timeout for the earliest.
 */
export class TimerQueue {
  private readonly heap: QueueEntry[] = [];
  private nextSequence = 0;
  private wake: { at: number; cancel(): void } | undefined;
  private firing = false;

  constructor(readonly clock: Clock) {}

  set(entry: QueueEntry, dueAt: number): void {
    entry.dueAt = dueAt;
    entry.sequence = this.nextSequence++;
    if (entry.slot < 0) entry.slot = this.heap.push(entry) - 1;
    this.sift(entry);
    this.arm();
  }

  remove(entry: QueueEntry): void {
    if (entry.slot < 0) return;
    const last = this.heap.pop();
    if (last && last !== entry) {
      this.place(last, entry.slot);
      this.sift(last);
    }
    entry.slot = -1;
    this.arm();
  }

  private arm(): void {
    if (this.firing) return;
    const at = this.heap[0]?.dueAt;
    if (this.wake && at !== undefined && this.wake.at <= at) return;
    this.wake?.cancel();
    this.wake = undefined;
    if (at === undefined) return;
    const delayMs = Math.max(0, at - this.clock.now());
    this.wake = { at, cancel: this.clock.wakeAfter(delayMs, () => this.fireDue()) };
  }

  private fireDue(): void {
    this.wake = undefined;
    this.firing = true;
    const now = this.clock.now();
    // A timer set during this pass waits for the next, so a zero delay cannot starve I/O.
    const firstNewSequence = this.nextSequence;
    for (let next = this.heap[0]; next; next = this.heap[0]) {
      if (next.dueAt > now || next.sequence >= firstNewSequence) break;
      this.remove(next);
      next.fire();
    }
    this.firing = false;
    this.arm();
  }

  /** Moves an entry up or down the heap until it is in order. */
  private sift(entry: QueueEntry): void {
    for (;;) {
      const parent = entry.slot > 0 ? this.heap[(entry.slot - 1) >> 1] : undefined;
      const left = this.heap[entry.slot * 2 + 1];
      const right = this.heap[entry.slot * 2 + 2];
      const child = left && right && before(right, left) ? right : left;
      if (parent && before(entry, parent)) this.swap(entry, parent);
      else if (child && before(child, entry)) this.swap(entry, child);
      else return;
    }
  }

  private swap(a: QueueEntry, b: QueueEntry): void {
    const slot = a.slot;
    this.place(a, b.slot);
    this.place(b, slot);
  }

  private place(entry: QueueEntry, slot: number): void {
    entry.slot = slot;
    this.heap[slot] = entry;
  }
}
