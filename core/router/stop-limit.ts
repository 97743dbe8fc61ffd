import { withDeadline, type Scheduler } from '../api/time.js';

const STEP_LIMIT_MS = 10_000;
/** The least time that a step gets. It is enough for a step that has nothing to wait for. */
const LEAST_MS = 20;

/**
 * Limits the time of each step in stopping a plugin or app. When the whole service stops, all the
 * steps share one deadline.
 */
export class StopLimit {
  private endsAt = Infinity;
  private readonly control = new AbortController();
  /**
   * Aborted when the service begins to stop, which ends the wait for anything that is still
   * starting.
   */
  readonly ending: AbortSignal = this.control.signal;

  constructor(private readonly scheduler: Scheduler) {}

  endWithin(ms: number): void {
    this.endsAt = this.scheduler.now() + ms;
    this.control.abort(new Error('the router has stopped'));
  }

  /**
   * Runs a step, and rejects if it takes more than `share` of the time left, so that later steps
   * still get some.
   */
  wait<T>(step: () => T | Promise<T>, share = 0.5): Promise<T> {
    const leftMs = this.endsAt - this.scheduler.now();
    const limitMs = Math.min(STEP_LIMIT_MS, Math.max(LEAST_MS, leftMs * share));
    const late = `it took more than ${Number((limitMs / 1000).toFixed(2))} s`;
    return withDeadline(this.scheduler, limitMs, late, (async () => step())());
  }
}
