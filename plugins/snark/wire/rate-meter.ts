const WINDOW_SAMPLES = 6;

/** Measures a transfer rate. The owner adds to `total`, and calls `sample` about once a second. */
export class RateMeter {
  total = 0;
  /** Bytes a second over the last five samples. */
  rate = 0;
  /** Newest first. */
  private readonly samples: { at: number; total: number }[];

  constructor(now: number) {
    this.samples = [{ at: now, total: 0 }];
  }

  /** Bytes in the last two to three seconds. Unlike `rate`, it follows a fast start at once. */
  get recent(): number {
    return this.total - (this.samples[2]?.total ?? 0);
  }

  sample(now: number): void {
    if (this.samples.unshift({ at: now, total: this.total }) > WINDOW_SAMPLES) this.samples.pop();
    const oldest = this.samples.at(-1);
    if (oldest && now > oldest.at)
      this.rate = ((this.total - oldest.total) * 1000) / (now - oldest.at);
  }
}
