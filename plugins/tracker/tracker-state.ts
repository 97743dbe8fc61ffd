import { backOffMs, type Random } from '../../core/api/index.js';
import { withB32Host } from '../i2p/api/index.js';
import { displayUrl } from '../net/api/index.js';
import { type SourceStatus } from '../snark/api/index.js';
import { whyUnusable } from './client.js';
import type { QueuedRequest } from './request-queue.js';
import type { AnnounceEvent, AnnounceReply } from './protocol.js';

const DEFAULT_INTERVAL_S = 30 * 60;
const LONGEST_INTERVAL_S = 24 * 60 * 60;
/** This applies even if the tracker asks for a shorter interval. */
const SHORTEST_INTERVAL_S = 5;
const RETRY = { firstMs: 5000, maxMs: 60 * 60_000 };
/** A torrent that lacks useful peers announces early: after this long, then doubling each time. */
const FIRST_EARLY_MS = 15_000;

/** What we know of one tracker for one torrent, and when it may next be asked. */
export class TrackerState {
  readonly url: string;
  state: SourceStatus['state'] = 'idle';
  /** Whether the tracker has accepted our `started`. */
  registered = false;
  mustSendCompleted = false;
  /** The port that we last announced to this tracker. */
  port = 0;
  /** The announce that is queued or in progress. */
  pending: QueuedRequest | undefined;
  /** When the torrent began to wait for this tracker's answer. */
  askedAt = 0;
  answeredAt = 0;
  trackerId: Buffer | undefined;
  private message: string | null = null;
  private peerCount = 0;
  private seeders: number | null = null;
  private leechers: number | null = null;
  private failures = 0;
  private earlyAsks = 0;
  private regularAt = 0;
  private earlyAt = 0;

  constructor(url: string) {
    this.url = withB32Host(url);
    const problem = whyUnusable(this.url);
    if (problem === undefined) return;
    this.state = 'failed';
    this.message = problem;
    this.regularAt = this.earlyAt = Infinity;
  }

  get failing(): boolean {
    return this.failures > 0 || this.state === 'failed';
  }

  get nextEvent(): AnnounceEvent {
    if (!this.registered) return 'started';
    return this.mustSendCompleted ? 'completed' : 'none';
  }

  dueAt(starved: boolean): number {
    if (this.state === 'working' && this.mustSendCompleted) return 0;
    return starved ? this.earlyAt : this.regularAt;
  }

  /** Makes an announce due now, unless the URL is unusable. */
  hurry(): void {
    if (this.regularAt < Infinity) this.regularAt = this.earlyAt = 0;
  }

  asking(now: number): void {
    this.earlyAsks = now < this.regularAt ? this.earlyAsks + 1 : 0;
    this.state = 'asking';
    this.askedAt = now;
  }

  answered(event: AnnounceEvent, reply: AnnounceReply, now: number): void {
    const minimumS = Math.max(SHORTEST_INTERVAL_S, reply.minIntervalSeconds ?? 0);
    const intervalS = Math.max(minimumS, reply.intervalSeconds || DEFAULT_INTERVAL_S);
    const earlyMs = Math.max(minimumS * 1000, FIRST_EARLY_MS * 2 ** this.earlyAsks);
    this.state = 'working';
    this.registered = true;
    if (event === 'completed') this.mustSendCompleted = false;
    this.seeders = reply.seeders;
    this.leechers = reply.leechers;
    this.trackerId = reply.trackerId ?? this.trackerId;
    this.message = reply.warning;
    this.peerCount = reply.peers.length;
    this.failures = 0;
    this.answeredAt = now;
    this.regularAt = now + Math.min(intervalS, LONGEST_INTERVAL_S) * 1000;
    this.earlyAt = Math.min(this.regularAt, now + earlyMs);
  }

  failed(message: string, now: number, random: Random): void {
    this.state = 'failed';
    this.message = message;
    this.regularAt = this.earlyAt =
      now + backOffMs(++this.failures, RETRY.firstMs, RETRY.maxMs, random);
  }

  status(now: number, starved: boolean): SourceStatus {
    const waitMs = this.dueAt(starved) - now;
    return {
      name: displayUrl(this.url),
      state: this.state,
      message: this.message,
      peers: this.peerCount,
      seeders: this.seeders,
      leechers: this.leechers,
      nextInMs: this.state !== 'asking' && waitMs > 0 && waitMs < Infinity ? waitMs : null,
      ...(this.state !== 'idle' && this.askedAt <= now && { askedAgoMs: now - this.askedAt }),
    };
  }
}
