import { unlessAborted } from '../../../core/api/index.js';

/** Two checks run at once, so that a small torrent does not wait hours behind a large one. */
const CHECKS_AT_ONCE = 2;

/** Lets a few checks read the disks at a time, in the order that they came. */
export class CheckQueue {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  async run<R>(signal: AbortSignal, check: () => Promise<R>): Promise<R> {
    if (this.running < CHECKS_AT_ONCE) this.running++;
    else await this.awaitSlot(signal);
    try {
      return await check();
    } finally {
      this.leave();
    }
  }

  private async awaitSlot(signal: AbortSignal): Promise<void> {
    let enter = (): void => undefined;
    const place = new Promise<void>((resolve) => this.waiting.add((enter = resolve)));
    await unlessAborted(place, signal).catch((error: unknown) => {
      if (!this.waiting.delete(enter)) this.leave();
      throw error;
    });
  }

  /** Hands the slot straight to the next waiting check. */
  private leave(): void {
    const [next] = this.waiting;
    if (!next) this.running--;
    else if (this.waiting.delete(next)) next();
  }
}
