import { RateLimiter, type Scheduler, type Timer } from '../../core/api/index.js';

const BURST = 10;
const MIN_AT_ONCE = 16;
/** The longest that a look-up takes on the internet. */
const LOOKUP_SECONDS = 10;

export interface Job {
  run(): Promise<void>;
}

/** A queue of look-ups that starts them at a limited rate. */
export class LookupQueue {
  private readonly queue = new Set<Job>();
  /** Jobs that skip the queue, run latest first. It may still list jobs that were removed. */
  private ahead: Job[] = [];
  private readonly limiter: RateLimiter;
  private readonly timer: Timer;
  private readonly maxRunning: number;
  private running = 0;

  constructor(perSecond: number, scheduler: Scheduler) {
    this.limiter = new RateLimiter({ perSecond, burst: BURST }, scheduler);
    this.timer = scheduler.timer(() => this.advance());
    this.maxRunning = Math.max(MIN_AT_ONCE, perSecond * LOOKUP_SECONDS);
  }

  get waiting(): number {
    return this.queue.size;
  }

  add(job: Job, first: boolean): void {
    this.queue.add(job);
    if (first) this.ahead.push(job);
    if (this.ahead.length > 2 * this.queue.size) {
      this.ahead = [...new Set(this.ahead)].filter((each) => this.queue.has(each));
    }
    if (!this.timer.pending) this.timer.schedule(0);
  }

  remove(job: Job): void {
    this.queue.delete(job);
  }

  private next(): Job | undefined {
    for (let job = this.ahead.pop(); job; job = this.ahead.pop())
      if (this.queue.has(job)) return job;
    const [oldest] = this.queue;
    return oldest;
  }

  private async advance(): Promise<void> {
    const started: Promise<void>[] = [];
    while (this.queue.size > 0 && this.running < this.maxRunning && this.limiter.take()) {
      const job = this.next();
      if (!job) break;
      this.queue.delete(job);
      this.running++;
      started.push(job.run().finally(() => this.running--));
    }
    if (this.queue.size > 0) this.timer.schedule(this.limiter.stepMs);
    else this.ahead = [];
    await Promise.all(started);
  }
}
