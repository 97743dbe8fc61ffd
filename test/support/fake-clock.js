import { setImmediate as nextTurn } from 'node:timers/promises';
import { ScopedScheduler } from '../../core/timer/scheduler.ts';
import { TimerQueue } from '../../core/timer/timer-queue.ts';

const isDiskBusy = () =>
  process.getActiveResourcesInfo().some((name) => /^(FSReq|CloseReq|FileHandleClose)/.test(name));

/** A Clock that moves only when told to. */
export class FakeClock {
  #now = 0;
  #wakes = new Set();

  constructor(startDate = '2030-01-07T12:00:00') {
    this.epoch = new Date(startDate).getTime();
  }

  now() {
    return this.#now;
  }

  wallTime() {
    return this.epoch + this.#now;
  }

  get pendingWakes() {
    return this.#wakes.size;
  }

  wakeAfter(delayMs, callback) {
    const wake = { at: this.#now + delayMs, callback };
    this.#wakes.add(wake);
    return () => this.#wakes.delete(wake);
  }

  /** Runs what falls due, letting promises settle between one wake-up and the next. */
  async advance(ms) {
    const end = this.#now + ms;
    for (;;) {
      // Time stands still while the real disk works, or a busy machine would change the outcome.
      do await nextTurn();
      while (isDiskBusy());
      const [next] = [...this.#wakes].sort((a, b) => a.at - b.at);
      if (!next || next.at > end) break;
      this.#wakes.delete(next);
      this.#now = Math.max(this.#now, next.at);
      next.callback();
    }
    this.#now = end;
  }

  /** Advances until the condition holds, and throws if it has not within the limit. */
  async until(condition, limitMs, stepMs = 100) {
    const deadline = this.#now + limitMs;
    while (!condition()) {
      if (this.#now >= deadline) throw new Error(`Not within ${limitMs} ms: ${condition}`);
      await this.advance(stepMs);
    }
  }
}

const rethrow = (error) => queueMicrotask(() => Promise.reject(error));

/** The real scheduler on a fake clock. A task that fails fails the test run, unless told otherwise. */
export function fakeTime(onError = rethrow) {
  const clock = new FakeClock();
  return { clock, scheduler: new ScopedScheduler(new TimerQueue(clock), onError) };
}

/** A repeatable stand-in for Math.random. */
export function seededRandom(seed) {
  let state = (Math.imul(seed, 2654435761) >>> 0) % 2147483646 || 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** A Logger that keeps its lines. */
export function recordingLog(lines = []) {
  const at = (level) => (message, error) =>
    lines.push(`${level} ${message}${error ? `: ${error.message}` : ''}`);
  const log = { lines, child: () => log };
  for (const level of ['crit', 'error', 'warn', 'info', 'debug']) log[level] = at(level);
  return log;
}
