/** RFC 6817: the least delay of each of the last ten minutes. */
const BUCKET_MS = 60_000;
const BUCKETS = 10;
/** The current delay is the least of this many samples, which hides a busy moment at either end. */
const RECENT_SAMPLES = 4;
/** A larger drop in the delay is not clock drift, but a new route or a queue that has drained. */
const MAX_DRIFT_MICROS = 10_000;
/** Some versions of µTorrent send this before they have a sample. */
const UNSET = 0x7fffffff;

/** Delays include the offset between two clocks, so they wrap and only differences have meaning. */
const lesser = (a: number, b: number): number => (((a - b) | 0) < 0 ? a : b);

/** The delay of one direction when its queues are empty. */
class BaseDelay {
  micros: number | undefined;
  private buckets: number[] = [];
  private bucketEndsAt = 0;

  add(sample: number, now: number): number {
    if (now >= this.bucketEndsAt) {
      this.bucketEndsAt = now + BUCKET_MS;
      this.buckets = [sample, ...this.buckets.slice(0, BUCKETS - 1)];
      return (this.micros = this.buckets.reduce(lesser));
    }
    this.buckets[0] = lesser(sample, this.buckets[0] ?? sample);
    return (this.micros = lesser(sample, this.micros ?? sample));
  }

  raise(micros: number): void {
    if (this.micros === undefined) return;
    this.micros = (this.micros + micros) | 0;
    this.buckets = this.buckets.map((least) => (least + micros) | 0);
  }
}

/** How long our packets wait in queues on their way to the peer. */
export class QueueDelay {
  private readonly outward = new BaseDelay();
  private readonly inward = new BaseDelay();
  private readonly recent = new Array<number>(RECENT_SAMPLES).fill(Infinity);
  private samples = 0;

  /** 0 until the peer has told us anything. */
  get ms(): number {
    return this.samples === 0 ? 0 : Math.min(...this.recent) / 1000;
  }

  /** Adds the delay that the peer measured for one of our packets. */
  addOutward(sample: number, now: number): void {
    if (sample === 0 || sample === UNSET) return;
    this.recent[this.samples++ % RECENT_SAMPLES] = (sample - this.outward.add(sample, now)) | 0;
  }

  /** Corrects for clock drift, which lowers the inward delay as it raises the outward one. */
  addInward(sample: number, now: number): void {
    const before = this.inward.micros ?? sample;
    const drift = (before - this.inward.add(sample, now)) | 0;
    if (drift > 0 && drift <= MAX_DRIFT_MICROS) this.outward.raise(drift);
  }
}
