import { service } from './tokens.js';

/** The router's only source of time. Tests supply a fake one. */
export interface Clock {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Milliseconds since 1970, for dates that are shown or stored. */
  wallTime(): number;
  /** Calls `callback` once after the delay. Returns a function that cancels the call. */
  wakeAfter(delayMs: number, callback: () => void): () => void;
}

export interface Timer {
  readonly pending: boolean;
  /** Sets the timer. If it is already set, the earlier time wins. */
  schedule(delayMs: number): void;
  /** Sets the timer. If it is already set, keeps the earlier or the later of the two times. */
  reschedule(delayMs: number, keep: 'earlier' | 'later'): void;
  /** Sets the timer to exactly this delay, whatever it was. */
  force(delayMs: number): void;
  cancel(): void;
}

export interface TimerOptions {
  /** `schedule` and `reschedule` leave a set timer alone if it would move by no more than this. */
  fuzzMs?: number;
}

export type Task = () => void | Promise<void>;

/** A plugin's timers are cancelled when it stops. A task that fails is logged. */
export interface Scheduler {
  now(): number;
  wallTime(): number;
  /** A timer that is not yet set. */
  timer(task: Task, options?: TimerOptions): Timer;
  after(delayMs: number, task: Task): Timer;
  /** Repeats until cancelled. Rounds missed during a stall are skipped. */
  every(periodMs: number, task: Task): Timer;
}
export const Scheduler = service<Scheduler>('core.Scheduler');

/** Settles as `work` does, or rejects with `message` once the time is up. */
export function withDeadline<T>(
  scheduler: Scheduler,
  limitMs: number,
  message: string,
  work: Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = scheduler.after(limitMs, () => reject(new Error(message)));
    work.finally(() => timer.cancel()).then(resolve, reject);
  });
}
