import { asError, describeError } from '../util/errors.js';
import type { Saver, Unsaved } from '../api/saver.js';
import { plural } from '../util/text.js';
import type { Scheduler, Timer } from '../api/time.js';

const RETRY_MS = 2000;
/** A round of retries ends after this many failures, so that it is cheap with any number of files. */
const FAILURES_EACH_ROUND = 32;
/** Files that fail within this time of each other are named in one line. */
const GATHER_MS = 250;
/**
 * A disk may fill up again and again, so a failure is reported anew only after this long without
 * it.
 */
const QUIET_MS = 10 * 60_000;
/**
 * With more pending writes than this, the oldest is dropped. That file is written when it next
 * changes.
 */
const MAX_PENDING = 200_000;
const MAX_MARKED = 100;

interface PendingWrite {
  write: () => Promise<void>;
  /** Why the last write of this name failed. Undefined during the first write. */
  reason: string | undefined;
  isRunning: boolean;
}

/** The innermost cause, without the path that each layer puts in front of it. */
const reasonOf = (error: unknown): string =>
  error instanceof Error && error.cause instanceof Error
    ? reasonOf(error.cause)
    : describeError(error);

/** The files of one folder are reported together, since there may be thousands. */
const groupOf = (name: string): string => name.replace(/\/.*/s, '/');

export class RetryingSaver implements Saver {
  /** The latest write of each name that has not succeeded. The next to be retried comes first. */
  private readonly pending = new Map<string, PendingWrite>();
  /** The reason for each name that was passed to `markUnsaved`. */
  private readonly marked = new Map<string, string>();
  /** When each reported group last failed, by the group's key. */
  private readonly failedAt = new Map<string, number>();
  private readonly retryTimer: Timer;
  private readonly reportTimer: Timer;
  private mustReportRecovery = false;
  private isClosed = false;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly report: (line: string) => void,
  ) {
    this.retryTimer = scheduler.timer(() => this.retry());
    this.reportTimer = scheduler.timer(() => this.reportFailures());
  }

  async save(name: string, write: () => Promise<void>): Promise<Error | undefined> {
    const attempt = { write, reason: this.pending.get(name)?.reason, isRunning: true };
    this.pending.delete(name);
    this.pending.set(name, attempt);
    const [oldest] = this.pending.size > MAX_PENDING ? this.pending.keys() : [];
    if (oldest !== undefined) this.forget(oldest);
    try {
      await write();
      if (this.pending.get(name) === attempt) this.pending.delete(name);
      if (attempt.reason !== undefined) this.reportRecovery();
      return undefined;
    } catch (error) {
      [attempt.reason, attempt.isRunning] = [reasonOf(error), false];
      if (!this.isClosed && !this.retryTimer.pending) this.retryTimer.force(RETRY_MS);
      if (!this.isClosed && !this.reportTimer.pending) this.reportTimer.force(GATHER_MS);
      return asError(error);
    }
  }

  markUnsaved(name: string, error: unknown): void {
    if (this.marked.has(name) || this.marked.size < MAX_MARKED)
      this.marked.set(name, reasonOf(error));
  }

  forget(name: string): void {
    this.marked.delete(name);
    this.pending.delete(name);
  }

  unsaved(): Unsaved[] {
    const marked = [...this.marked].map(([name, reason]) => ({ name, label: name, reason }));
    return [...this.groups(), ...marked].map(({ name, label, reason }) => ({
      name,
      message: `cannot save ${label}: ${reason}; Boojum keeps trying`,
    }));
  }

  /** Retries the failed writes now. */
  async retry(): Promise<void> {
    let failures = 0;
    for (const [name, attempt] of [...this.pending]) {
      if (this.isClosed || failures === FAILURES_EACH_ROUND) return;
      if (attempt.isRunning || this.pending.get(name) !== attempt) continue;
      if (await this.save(name, attempt.write)) failures++;
    }
  }

  /** Ends the retries, and reports what was never saved. */
  close(): void {
    this.isClosed = true;
    this.retryTimer.cancel();
    this.reportTimer.cancel();
    for (const list of listByReason(this.groups())) this.report(`stopped without saving ${list}`);
  }

  private groups(): FailureGroup[] {
    const groups = new Map<string, FailureGroup & { count: number }>();
    for (const [path, { reason }] of this.pending) {
      if (reason === undefined) continue;
      const name = groupOf(path);
      const key = `${name} ${reason}`;
      const count = (groups.get(key)?.count ?? 0) + 1;
      const label = count === 1 ? path : `${plural(count, 'file')} in ${name}`;
      groups.set(key, { key, name, label, reason, count });
    }
    return [...groups.values()].sort((a, b) => a.key.localeCompare(b.key));
  }

  private reportFailures(): void {
    const now = this.scheduler.now();
    const groups = this.groups();
    for (const [key, at] of this.failedAt) if (now - at >= QUIET_MS) this.failedAt.delete(key);
    const unreported = groups.filter(({ key }) => !this.failedAt.has(key));
    for (const { key } of groups) this.failedAt.set(key, now);
    for (const list of listByReason(unreported))
      this.report(`cannot save ${list}; Boojum keeps trying`);
    this.mustReportRecovery ||= unreported.length > 0;
  }

  private reportRecovery(): void {
    if (!this.mustReportRecovery || this.isClosed) return;
    for (const { reason } of this.pending.values()) if (reason !== undefined) return;
    this.mustReportRecovery = false;
    this.report('everything that could not be saved has now been saved');
  }
}

interface FailureGroup {
  key: string;
  name: string;
  label: string;
  reason: string;
}

/** One text for each reason: `console.json, snark.totals: the disk is full`. */
function listByReason(groups: readonly FailureGroup[]): string[] {
  return [...new Set(groups.map(({ reason }) => reason))].map((reason) => {
    const labels = groups.filter((group) => group.reason === reason).map(({ label }) => label);
    return `${labels.join(', ')}: ${reason}`;
  });
}
