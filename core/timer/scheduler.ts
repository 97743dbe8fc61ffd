import type { Scheduler, Task, Timer, TimerOptions } from '../api/time.js';
import type { QueueEntry, TimerQueue } from './timer-queue.js';

/**
 * The timers of one plugin or app, in the router's shared queue. Disposing it cancels them, and no
 * more can be set.
 */
export class ScopedScheduler implements Scheduler {
  private readonly pending = new Set<ScheduledTask>();
  private disposed = false;

  constructor(
    private readonly queue: TimerQueue,
    private readonly onError: (error: unknown) => void,
    /** Gets the promise that a task returns, to report its failure. */
    private readonly follow = (work: Promise<unknown>): void => void work.catch(onError),
  ) {}

  now(): number {
    return this.queue.clock.now();
  }

  wallTime(): number {
    return this.queue.clock.wallTime();
  }

  timer(task: Task, options?: TimerOptions): Timer {
    return new ScheduledTask(this, task, options?.fuzzMs ?? 0);
  }

  after(delayMs: number, task: Task): Timer {
    const timer = this.timer(task);
    timer.force(delayMs);
    return timer;
  }

  every(periodMs: number, task: Task): Timer {
    const timer: Timer = this.after(periodMs, () => {
      timer.force(periodMs);
      return task();
    });
    return timer;
  }

  dispose(): void {
    this.disposed = true;
    for (const timer of this.pending) timer.cancel();
  }

  set(timer: ScheduledTask, delayMs: number): void {
    if (Number.isNaN(delayMs)) throw new RangeError('a timer needs a delay in milliseconds');
    if (this.disposed) return;
    this.pending.add(timer);
    this.queue.set(timer, this.now() + Math.max(0, delayMs));
  }

  unset(timer: ScheduledTask): void {
    this.pending.delete(timer);
    this.queue.remove(timer);
  }

  run(task: Task): void {
    try {
      const result = task();
      if (result instanceof Promise) this.follow(result);
    } catch (error) {
      this.onError(error);
    }
  }
}

class ScheduledTask implements Timer, QueueEntry {
  dueAt = 0;
  sequence = 0;
  slot = -1;

  constructor(
    private readonly owner: ScopedScheduler,
    private readonly task: Task,
    private readonly fuzzMs: number,
  ) {}

  get pending(): boolean {
    return this.slot >= 0;
  }

  schedule(delayMs: number): void {
    this.reschedule(delayMs, 'earlier');
  }

  reschedule(delayMs: number, keep: 'earlier' | 'later'): void {
    const shiftMs = this.owner.now() + Math.max(0, delayMs) - this.dueAt;
    const gainMs = keep === 'earlier' ? -shiftMs : shiftMs;
    if (!this.pending || gainMs > this.fuzzMs) this.force(delayMs);
  }

  force(delayMs: number): void {
    this.owner.set(this, delayMs);
  }

  cancel(): void {
    this.owner.unset(this);
  }

  fire(): void {
    this.cancel();
    this.owner.run(this.task);
  }
}
