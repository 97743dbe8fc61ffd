const TARGET_DELAY_MS = 100;
const MIN_PAYLOAD_BYTES = 300;
const MIN_WINDOW_BYTES = 2 * MIN_PAYLOAD_BYTES;
const MAX_WINDOW_BYTES = 1024 * 1024;
const FIRST_PACKETS = 4;
/**
 * A queue that never empties would in time be mistaken for the base delay, and the delay would
 * grow. So after this long with a queue, the window shrinks until the queue has drained.
 */
const DRAIN_AFTER_MS = 120_000;
const EMPTY_QUEUE_MS = TARGET_DELAY_MS / 10;

/** The congestion window of RFC 6817, which steers the queueing delay towards a target. */
export class Ledbat {
  windowBytes: number;
  /** Whether the window is what limits sending. A window that is not filled does not grow. */
  limiting = false;
  /** Slow start lasts while the window is below this. */
  private thresholdBytes = MAX_WINDOW_BYTES;
  private drainAt: number | undefined;
  private heldUntil = 0;

  constructor(private readonly maxPayloadBytes: number) {
    this.windowBytes = FIRST_PACKETS * maxPayloadBytes;
  }

  /** On a slow link, two full packets alone would overshoot the target. */
  get payloadBytes(): number {
    return Math.min(this.maxPayloadBytes, this.windowBytes >> 1);
  }

  acked(bytes: number, delayMs: number, roundTripMs: number, now: number): void {
    if (this.drainAt === undefined || delayMs < EMPTY_QUEUE_MS) this.drainAt = now + DRAIN_AFTER_MS;
    if (now >= this.drainAt) {
      this.drainAt = undefined;
      this.heldUntil = now + 2 * roundTripMs;
      this.restartFrom(MIN_WINDOW_BYTES);
    }
    if (now >= this.heldUntil) this.adjust(bytes, delayMs);
  }

  lost(): void {
    this.resize(this.windowBytes / 2);
    this.thresholdBytes = this.windowBytes;
  }

  timedOut(): void {
    this.lost();
    this.restartFrom(MIN_WINDOW_BYTES);
  }

  /** After a pause, a whole window at once would be a burst. */
  idled(): void {
    this.restartFrom(Math.min(this.windowBytes, FIRST_PACKETS * this.maxPayloadBytes));
  }

  private adjust(bytes: number, delayMs: number): void {
    // The delay sample is a round trip old, and slow start has doubled the window since.
    if (delayMs > TARGET_DELAY_MS / 2) this.thresholdBytes = 0;
    const offTarget = 1 - delayMs / TARGET_DELAY_MS;
    if (offTarget > 0 && !this.limiting) return;
    if (this.windowBytes < this.thresholdBytes) {
      this.resize(Math.min(this.windowBytes + bytes, this.thresholdBytes));
      return;
    }
    // In one round trip the window grows by at most a packet, as in TCP, or shrinks by at most
    // half.
    const change =
      offTarget > 0
        ? offTarget * this.payloadBytes
        : Math.max(offTarget / 4, -0.5) * this.windowBytes;
    this.resize(this.windowBytes + change * Math.min(1, bytes / this.windowBytes));
  }

  private restartFrom(bytes: number): void {
    this.thresholdBytes = Math.max(this.thresholdBytes, this.windowBytes);
    this.windowBytes = bytes;
  }

  private resize(bytes: number): void {
    this.windowBytes = Math.max(MIN_WINDOW_BYTES, Math.min(MAX_WINDOW_BYTES, bytes));
  }
}
