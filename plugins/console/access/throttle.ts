import { setNewest } from '../../../core/api/index.js';

const MAX_ADDRESSES = 10_000;

/** Limits the rate of failed logins for each address. */
export class FailureLimiter {
  /**
   * The time at which each address's count of failures will be back at zero. The latest to fail
   * comes last.
   */
  private readonly clearAt = new Map<string, number>();

  constructor(
    private readonly freeFailures = 10,
    /** The count of failures drops by one in this time. */
    private readonly forgiveMs = 5000,
  ) {}

  /**
   * Counts a failure. Returns 0 if it is within the limit, or else the time to wait until another
   * is.
   */
  fail(address: string, now: number): number {
    const owedMs = Math.max(0, (this.clearAt.get(address) ?? now) - now);
    const waitMs = Math.max(0, owedMs - (this.freeFailures - 1) * this.forgiveMs);
    const clearAt = now + owedMs + (waitMs > 0 ? 0 : this.forgiveMs);
    setNewest(this.clearAt, address, clearAt, MAX_ADDRESSES);
    return waitMs;
  }

  /** Takes back one failure. */
  forgive(address: string): void {
    const at = this.clearAt.get(address);
    if (at !== undefined) this.clearAt.set(address, at - this.forgiveMs);
  }
}

/**
 * Limits password attempts. An attempt is counted before it is checked, so sending many at once
 * gains nothing. All addresses also share one limit, so using many addresses gains nothing either.
 */
export class PasswordLimiter {
  private readonly each = new FailureLimiter(10, 30_000);
  private readonly all = new FailureLimiter(50, 10_000);

  /** Returns 0 if a password may be tried now, else the time until one may. */
  take(address: string, now: number): number {
    const ownWaitMs = this.each.fail(address, now);
    if (ownWaitMs > 0) return ownWaitMs;
    const waitMs = this.all.fail('', now);
    if (waitMs > 0) this.each.forgive(address);
    return waitMs;
  }

  /** Takes back an attempt whose password was correct. */
  refund(address: string): void {
    this.each.forgive(address);
    this.all.forgive('');
  }
}
