import { asError, errorCode, type Scheduler } from '../../core/api/index.js';
import type { Connection } from '../snark/api/index.js';

/** How long an attempt runs before the next one starts. RFC 8305 gives this value for addresses. */
const HEAD_START_MS = 250;
/** A host that refuses one protocol is up, so it soon answers on another if it ever will. */
const AFTER_REFUSAL_MS = 1200;

export type DialAttempt = (signal: AbortSignal) => Promise<Connection>;

/**
 * Starts each attempt once the one before it has failed or had its head start. The first connection
 * wins, and the other attempts are aborted or closed. If all fail, the first one's error is thrown.
 */
export function dialWithFallBack(
  attempts: readonly DialAttempt[],
  scheduler: Scheduler,
  signal: AbortSignal,
): Promise<Connection> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const started: AbortController[] = [];
    let failures = 0;
    let firstError: unknown;
    let settled = false;

    function settle(winner?: AbortController): void {
      settled = true;
      headStart.cancel();
      afterRefusal.cancel();
      signal.removeEventListener('abort', abort);
      for (const control of started)
        if (control !== winner) control.abort(new Error('the dial was called off'));
    }
    function fail(error: unknown): void {
      settle();
      reject(asError(error));
    }
    function startNext(): void {
      const index = started.length;
      const attempt = attempts[index];
      if (!attempt) return;
      const control = new AbortController();
      started.push(control);
      headStart.force(HEAD_START_MS);
      attempt(control.signal).then(
        (connection) => {
          if (settled) {
            connection.close();
            return;
          }
          settle(control);
          resolve(connection);
        },
        (error: unknown) => {
          if (settled) return;
          if (index === 0) firstError = error;
          if (index === 0 && errorCode(error) === 'ECONNREFUSED')
            afterRefusal.force(AFTER_REFUSAL_MS);
          if (++failures === attempts.length) fail(firstError);
          else if (index === started.length - 1) startNext();
        },
      );
    }

    const abort = (): void => fail(signal.reason);
    const headStart = scheduler.timer(startNext);
    const afterRefusal = scheduler.timer(() => fail(firstError));
    signal.addEventListener('abort', abort);
    startNext();
  });
}
