import { backOffMs, describeError, displayUrl, hideSecrets } from 'boojum/api';
import type { Random, SourceStatus } from 'boojum/api';
import { ServerBusy, WrongFile } from './replies.js';

const REST = { firstMs: 5000, maxMs: 30 * 60_000 };

/** What a URL or a host has done wrong, and until when it is left alone for it. */
export class Standing {
  message: string | null = null;
  restsUntil = 0;
  private failures = 0;

  fail(message: string, now: number, atLeastMs: number, random: Random): void {
    const restMs = backOffMs(++this.failures, REST.firstMs, REST.maxMs, random);
    if (this.restsUntil === Infinity) return;
    this.message = message;
    this.restsUntil = now + Math.max(restMs, atLeastMs);
  }

  ban(message: string): void {
    this.message = message;
    this.restsUntil = Infinity;
  }

  forgive(): void {
    if (this.restsUntil === Infinity) return;
    this.message = null;
    this.failures = this.restsUntil = 0;
  }
}

/** One web seed of one torrent. */
export class Mirror {
  /** Undefined if it can never work. */
  readonly url: URL | undefined;
  readonly label: string;
  /** Shared with the torrent's other web seeds on that host. */
  readonly host: Standing;
  private readonly own = new Standing();

  constructor(
    private readonly text: string,
    hosts: Map<string, Standing>,
  ) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    this.label = displayUrl(text);
    this.url = /^https?:$/.test(url?.protocol ?? '') ? url : undefined;
    if (!this.url) this.own.ban('only http and https web seeds are supported');
    const origin = this.url?.origin ?? '';
    this.host = hosts.get(origin) ?? new Standing();
    hosts.set(origin, this.host);
  }

  get dueAt(): number {
    return Math.max(this.own.restsUntil, this.host.restsUntil);
  }

  /** Returns the failure in words that are fit to show. */
  failed(error: unknown, now: number, random: Random): string {
    const message = hideSecrets(describeError(error), this.text);
    const atLeastMs = error instanceof ServerBusy ? error.retryAfterMs : 0;
    (error instanceof WrongFile ? this.own : this.host).fail(message, now, atLeastMs, random);
    return message;
  }

  forgive(): void {
    this.own.forgive();
    this.host.forgive();
  }

  status(now: number, isActive: boolean): SourceStatus {
    const { own, host, dueAt } = this;
    const message = (own.restsUntil > host.restsUntil ? own : host).message;
    const whenWell = isActive ? 'working' : 'idle';
    return {
      name: `web seed ${this.label}`,
      state: message === null ? whenWell : 'failed',
      message,
      peers: 0,
      seeders: null,
      leechers: null,
      nextInMs: dueAt > now && dueAt < Infinity ? dueAt - now : null,
    };
  }
}
