import type { Scheduler } from '../api/time.js';

export interface Rate {
  perSecond: number;
  /** How many tokens a full bucket holds. */
  burst: number;
}

/** Past this many keys every bucket is refilled, so pair a limit by key with an overall one. */
const MAX_KEYS = 10_000;

/** A token bucket for each key. A bucket is stored as the time at which it will be full again. */
export class RateLimiter {
  /** The time that it takes to earn one token. */
  readonly stepMs: number;
  private readonly fullAt = new Map<string, number>();

  constructor(
    private readonly rate: Rate,
    private readonly clock: Pick<Scheduler, 'now'>,
  ) {
    this.stepMs = 1000 / rate.perSecond;
  }

  /** Spends one of the key's tokens. Returns false if it has none. */
  take(key = ''): boolean {
    const now = this.clock.now();
    const owedMs = Math.max(0, (this.fullAt.get(key) ?? 0) - now);
    if (owedMs > (this.rate.burst - 1) * this.stepMs) return false;
    if (this.fullAt.size >= MAX_KEYS && !this.fullAt.has(key)) this.fullAt.clear();
    this.fullAt.set(key, now + owedMs + this.stepMs);
    return true;
  }
}
