import { unlessAborted, type Scheduler } from 'boojum/api';

/**
 * RFC 6886 starts with this wait and doubles it for about a minute. We stop after four sends, since
 * a gateway on the LAN answers quickly or not at all.
 */
const FIRST_WAIT_MS = 250;
const SENDS = 4;

/** Sends until `answer` settles. Resolves to undefined if it never does. */
export async function resendUntil<T>(
  answer: Promise<T>,
  send: () => void,
  scheduler: Scheduler,
  signal: AbortSignal,
): Promise<T | undefined> {
  signal.throwIfAborted();
  let giveUp: (nothing: undefined) => void;
  const silence = new Promise<undefined>((resolve) => (giveUp = resolve));
  let sent = 0;
  const timer = scheduler.timer(sendAgain);
  function sendAgain(): void {
    if (sent === SENDS) {
      giveUp(undefined);
      return;
    }
    timer.force(FIRST_WAIT_MS * 2 ** sent++);
    send();
  }
  sendAgain();
  return unlessAborted(Promise.race([answer, silence]), signal).finally(() => timer.cancel());
}
