import { describeError, plural, unlessAborted, type Logger, type Scheduler } from 'boojum/api';

export interface Job {
  /** Describes the job in log messages. */
  name: string;
  limitMs: number;
  /** Must settle soon after the signal is aborted. */
  run(signal: AbortSignal): Promise<void>;
}

const MAX_WAITING = 10_000;
const DRAIN_MS = 500;

/** Runs jobs in order, a few at a time. One that fails or is dropped is logged. */
export class JobQueue {
  private readonly waiting: Job[] = [];
  private readonly running = new Map<AbortController, Promise<void>>();

  constructor(
    private readonly concurrency: () => number,
    private readonly scheduler: Scheduler,
    private readonly log: Logger,
  ) {}

  push(job: Job): void {
    if (this.waiting.length < MAX_WAITING) this.waiting.push(job);
    else this.log.error(`${job.name} is dropped: ${plural(MAX_WAITING, 'hook')} are waiting`);
    this.startWaiting();
  }

  /**
   * Waits briefly for the jobs to finish, then drops the waiting ones and aborts the running ones.
   */
  async stop(): Promise<void> {
    const drain = new AbortController();
    const timer = this.scheduler.after(DRAIN_MS, () => drain.abort());
    await unlessAborted(this.idle(), drain.signal).catch(() => undefined);
    timer.cancel();
    const dropped = this.waiting.splice(0).length;
    if (dropped > 0) this.log.error(`stopping before ${plural(dropped, 'hook')} could run`);
    for (const control of this.running.keys()) control.abort(new Error('the hooks are stopping'));
    await this.idle();
  }

  private async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running.values());
  }

  private startWaiting(): void {
    while (this.running.size < this.concurrency()) {
      const job = this.waiting.shift();
      if (!job) return;
      const control = new AbortController();
      const timeout = new Error(`it took more than ${job.limitMs / 1000} s`);
      const timer = this.scheduler.after(job.limitMs, () => control.abort(timeout));
      const done = job
        .run(control.signal)
        .catch((error: unknown) => {
          this.log.error(`${job.name} failed: ${describeError(control.signal.reason ?? error)}`);
        })
        .finally(() => {
          timer.cancel();
          this.running.delete(control);
          this.startWaiting();
        });
      this.running.set(control, done);
    }
  }
}
