import type { Clock } from '../api/time.js';

/**
 * Node fires a longer timeout at once. If a capped timeout wakes the timer queue early, the queue
 * sets another.
 */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  wakeAfter(delayMs, callback) {
    const timeout = setTimeout(callback, Math.min(Math.ceil(delayMs), LONGEST_TIMEOUT_MS));
    return () => clearTimeout(timeout);
  },
};
