import { Fault } from './fault.js';
import type { Runner } from './runner.js';
import { moveAsOwed } from './settle.js';

/** A download that paused for space needs half its reserve again on top, so that it does not flap. */
const RESUME_MARGIN = 0.5;
/** The wait before a failed move or a passing disk error is tried again. It doubles each time. */
const RETRY_MS = { first: 5000, most: 600_000 };

/** Finds out whether a failed torrent can go on. It outlasts each fault, to space out the retries. */
export class Recovery {
  private lastRetry: { at: number; waitMs: number } | undefined;

  constructor(private readonly runner: Runner) {}

  async hasPassed(fault: Fault, now: number): Promise<boolean> {
    const { data } = this.runner;
    if (fault.movingTo !== undefined) return this.retryMove(fault, fault.movingTo, now);
    if (fault.kind === 'missing') return !(await data.isStillMissing());
    if (fault.kind === 'low-space') return !(await data.findShortage(RESUME_MARGIN));
    if (!fault.mayPass) return false;
    // A drive that was pulled out gives errors first, and is unmounted later.
    const gone = await data.findMissingDrive();
    if (gone) this.runner.send({ type: 'rediagnose', fault: gone });
    return !gone && this.takeRetry(now);
  }

  /** The torrent stays failed meanwhile, so that a retry which fails sends no new event. */
  private async retryMove(fault: Fault, dir: string, now: number): Promise<boolean> {
    const { runner } = this;
    const { record, host } = runner;
    const space = fault.kind === 'disk-full' ? await host.storage().space?.(dir) : undefined;
    const isHopeless = space !== undefined && space.free < Math.min(record.length, record.wanted);
    this.lastRetry ??= { at: now, waitMs: 0 };
    if (isHopeless && now - this.lastRetry.at < RETRY_MS.most) return false;
    if (fault.kind !== 'missing' && !this.takeRetry(now)) return false;
    try {
      await moveAsOwed(runner);
      return true;
    } catch (error) {
      if (error instanceof Fault) runner.send({ type: 'rediagnose', fault: error });
      return false;
    }
  }

  /** Whether the next try is due. If it is, it counts as made. */
  private takeRetry(now: number): boolean {
    const { at = -Infinity, waitMs = 0 } = this.lastRetry ?? {};
    if (now - at < waitMs) return false;
    const isSameTrouble = now - at < 2 * RETRY_MS.most;
    const doubled = Math.min(Math.max(2 * waitMs, RETRY_MS.first), RETRY_MS.most);
    this.lastRetry = { at: now, waitMs: isSameTrouble ? doubled : RETRY_MS.first };
    return true;
  }
}
