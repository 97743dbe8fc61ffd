const FIRST_TIMEOUT_MS = 1000;
const MIN_TIMEOUT_MS = 500;
/** Allows for the peer's delayed acks. */
const PROBE_MARGIN_MS = 20;

/** The smoothed round-trip time of BEP 29, and the waits that follow from it. */
export class RoundTrip {
  /** Undefined until the first sample. */
  ms: number | undefined;
  private varianceMs = 0;

  get timeoutMs(): number {
    if (this.ms === undefined) return FIRST_TIMEOUT_MS;
    return Math.max(MIN_TIMEOUT_MS, 2 * this.ms, this.ms + 4 * this.varianceMs);
  }

  /** After this long without an ack, one packet is resent as a probe, ahead of the timeout. */
  get probeMs(): number {
    return this.ms === undefined ? Infinity : 2 * this.ms + PROBE_MARGIN_MS;
  }

  add(sampleMs: number): void {
    if (this.ms === undefined) {
      this.ms = sampleMs;
      this.varianceMs = sampleMs / 2;
    } else {
      this.varianceMs += (Math.abs(this.ms - sampleMs) - this.varianceMs) / 4;
      this.ms += (sampleMs - this.ms) / 8;
    }
  }
}
