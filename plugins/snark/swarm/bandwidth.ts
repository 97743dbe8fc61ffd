import type { Scheduler, Timer } from '../../../core/api/index.js';
import { BLOCK_BYTES } from '../metainfo/geometry.js';

export type Direction = 'up' | 'down';

const TICK_MS = 25;
/** Unused allowance is kept for this long: enough to ride out a late timer, too little to burst. */
const BURST_MS = 200;
const MAX_TURN_BLOCKS = 31;

/** One rate limit: the session's, a label's or a torrent's. It may be overdrawn by one turn. */
export class TokenBucket {
  /** Bytes a second. 0 is no limit. */
  rate = 0;
  private tokens = 0;
  private filledAt: number | undefined;

  isEmpty(now: number): boolean {
    if (this.rate === 0) return false;
    const earned = ((now - (this.filledAt ?? now - 1)) * this.rate) / 1000;
    this.tokens = Math.min(this.tokens + earned, (this.rate * BURST_MS) / 1000);
    this.filledAt = now;
    return this.tokens <= 0;
  }

  take(bytes: number): void {
    if (this.rate > 0) this.tokens -= bytes;
  }
}

/** Transfers up to `blocks` blocks and returns their bytes. Returning 0 leaves the queue. */
export type TokenSpender = (blocks: number) => number;

/** One direction's queue of peers that wait for a rate limit. They take equal turns. */
export class BandwidthQueue {
  private readonly waiting = new Map<TokenSpender, Bandwidth>();
  private readonly timer: Timer;
  private turnQueued = false;

  constructor(private readonly scheduler: Scheduler) {
    this.timer = scheduler.timer(() => this.giveTurns());
  }

  now(): number {
    return this.scheduler.now();
  }

  wait(spender: TokenSpender, bandwidth: Bandwidth): void {
    this.waiting.set(spender, bandwidth);
    this.timer.schedule(TICK_MS);
    if (this.turnQueued || bandwidth.isBlocked(this.now())) return;
    this.turnQueued = true;
    queueMicrotask(() => this.giveTurns());
  }

  private giveTurns(): void {
    const { waiting } = this;
    const now = this.now();
    this.turnQueued = false;
    // A spender goes to the back after its turn, where this same loop reaches it again.
    for (const [spender, bandwidth] of waiting) {
      if (bandwidth.isBlocked(now)) continue;
      const fairBytes = (bandwidth.lowestRate * TICK_MS) / 1000 / waiting.size;
      waiting.delete(spender);
      const bytes = spender(
        Math.max(1, Math.min(MAX_TURN_BLOCKS, Math.floor(fairBytes / BLOCK_BYTES))),
      );
      bandwidth.take(bytes);
      if (bytes > 0) waiting.set(spender, bandwidth);
    }
    if (waiting.size > 0) this.timer.schedule(TICK_MS);
  }
}

/** One torrent's bandwidth in one direction, under all the rate limits that apply to it. */
export class Bandwidth {
  /** The last time that a limit blocked it. */
  blockedAt = -Infinity;

  constructor(
    private readonly queue: BandwidthQueue,
    public buckets: readonly TokenBucket[],
  ) {}

  get unlimited(): boolean {
    return this.buckets.every(({ rate }) => rate === 0);
  }

  get lowestRate(): number {
    return Math.min(...this.buckets.map(({ rate }) => rate || Infinity));
  }

  wait(spender: TokenSpender): void {
    this.queue.wait(spender, this);
  }

  isBlocked(now: number): boolean {
    const blocked = this.buckets.some((bucket) => bucket.isEmpty(now));
    if (blocked) this.blockedAt = now;
    return blocked;
  }

  take(bytes: number): void {
    for (const bucket of this.buckets) bucket.take(bytes);
  }
}
