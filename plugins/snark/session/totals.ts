import { basename } from 'node:path';
import type { Logger, Saver, Scheduler } from '../../../core/api/index.js';
import type { RateSample, SessionStats } from '../api/status.js';
import type { Direction } from '../swarm/bandwidth.js';
import { RateMeter } from '../wire/rate-meter.js';
import { readChecksummed, writeChecksummed } from './checksummed-file.js';

const STEPS = { second: { ms: 1000, kept: 300 }, minute: { ms: 60_000, kept: 1440 } };
const SAVE_MS = { busy: 30_000, idle: 30 * 60_000 };

interface SavedTotals {
  downloaded: number;
  uploaded: number;
  uptimeMs: number;
  minutes: RateSample[];
}

/** The average rates in each of the latest seconds or minutes. */
class RateHistory {
  private last: { at: number; up: number; down: number };

  constructor(
    private readonly step: { ms: number; kept: number },
    readonly samples: RateSample[],
    now: number,
  ) {
    this.last = { at: now, up: 0, down: 0 };
  }

  sample(now: number, time: number, up: number, down: number): void {
    const { last, samples, step } = this;
    // Ticks are only roughly a second apart, so half a second is allowed.
    if (now - last.at < step.ms - 500) return;
    const rate = (bytes: number): number => Math.round((bytes * 1000) / (now - last.at));
    samples.push({ time, downloadRate: rate(down - last.down), uploadRate: rate(up - last.up) });
    if (samples.length > step.kept) samples.shift();
    this.last = { at: now, up, down };
  }
}

/** The session's rates, totals and running time. They are saved if a path is given. */
export class SessionTotals {
  readonly meters: Record<Direction, RateMeter>;
  readonly histories: Record<keyof typeof STEPS, RateHistory>;
  private readonly before: SavedTotals = { downloaded: 0, uploaded: 0, uptimeMs: 0, minutes: [] };
  private readonly startedAt: number;
  private saved: { at: number; bytes: number };

  constructor(
    private path: string | undefined,
    private readonly scheduler: Scheduler,
    log: Logger,
    private readonly saver: Saver,
  ) {
    const now = (this.startedAt = scheduler.now());
    const read = path === undefined ? undefined : readChecksummed<SavedTotals>(path);
    if (read?.state === 'valid') this.before = read.value;
    if (read?.state === 'damaged')
      log.error(`${path ?? ''} is damaged, so the totals start from zero`);
    if (read?.state === 'newer') this.path = undefined;
    this.saved = { at: now, bytes: 0 };
    this.meters = { up: new RateMeter(now), down: new RateMeter(now) };
    this.histories = {
      second: new RateHistory(STEPS.second, [], now),
      minute: new RateHistory(STEPS.minute, this.before.minutes, now),
    };
  }

  get uptimeMs(): number {
    return Math.floor(this.before.uptimeMs + this.scheduler.now() - this.startedAt);
  }

  /** Advances the running time to a record's, since a crash loses the part that was not saved. */
  catchUpTo(uptimeMs: number): void {
    this.before.uptimeMs += Math.max(0, uptimeMs - this.uptimeMs);
  }

  get figures(): Pick<SessionStats, 'downloadRate' | 'uploadRate' | 'run' | 'total'> {
    const { before, uptimeMs } = this;
    const { up, down } = this.meters;
    const runSeconds = Math.floor((this.scheduler.now() - this.startedAt) / 1000);
    return {
      downloadRate: Math.round(down.rate),
      uploadRate: Math.round(up.rate),
      run: { downloaded: down.total, uploaded: up.total, seconds: runSeconds },
      total: {
        downloaded: before.downloaded + down.total,
        uploaded: before.uploaded + up.total,
        seconds: Math.floor(uptimeMs / 1000),
      },
    };
  }

  /** Called each second. */
  async tick(now: number): Promise<void> {
    const { up, down } = this.meters;
    up.sample(now);
    down.sample(now);
    for (const history of Object.values(this.histories))
      history.sample(now, this.scheduler.wallTime(), up.total, down.total);
    // An idle session saves seldom, so that the disk can sleep.
    const pauseMs = up.total + down.total > this.saved.bytes ? SAVE_MS.busy : SAVE_MS.idle;
    if (now - this.saved.at >= pauseMs) await this.save();
  }

  async save(): Promise<void> {
    const { downloaded, uploaded } = this.figures.total;
    this.saved = { at: this.scheduler.now(), bytes: this.meters.up.total + this.meters.down.total };
    const { path } = this;
    if (path === undefined) return;
    const saved: SavedTotals = {
      downloaded,
      uploaded,
      uptimeMs: this.uptimeMs,
      minutes: this.histories.minute.samples,
    };
    await this.saver.save(basename(path), () => writeChecksummed(path, saved));
  }
}
