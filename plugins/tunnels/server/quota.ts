import type { Limit } from '../config/plans.js';

const MAX_CALLERS = 10_000;

/** Counts events against one limit, either for each caller or for all callers together. */
class Quota {
  /** By caller, the oldest first. A banned caller stays over the limit until `endsAt`. */
  private readonly periods = new Map<string, { count: number; endsAt: number }>();

  constructor(private readonly limit: Limit) {}

  take(caller: string, now: number): boolean {
    const { max, periodMs, banMs, isTotal } = this.limit;
    const key = isTotal ? '' : caller;
    let period = this.periods.get(key);
    if (!period || now >= period.endsAt) {
      period = { count: 0, endsAt: now + periodMs };
      this.periods.delete(key);
      const [oldest = ''] = this.periods.set(key, period).keys();
      if (this.periods.size > MAX_CALLERS) this.periods.delete(oldest);
    }
    if (period.count++ === max && banMs > 0) period.endsAt = now + banMs;
    return period.count <= max;
  }
}

/** Checks the per-caller limits first, so that a refused caller does not use up the total. */
export function quotas(limits: readonly Limit[]): (caller: string, now: number) => boolean {
  const ordered = [...limits].sort((a, b) => Number(a.isTotal) - Number(b.isTotal));
  const all = ordered.map((limit) => new Quota(limit));
  return (caller, now) => all.every((quota) => quota.take(caller, now));
}
