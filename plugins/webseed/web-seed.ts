import { backOffMs, describeError, displayUrl, hideSecrets } from 'boojum/api';
import type { Random, SourceStatus } from 'boojum/api';
import { ServerBusy, WrongFile } from './replies.js';

const BACK_OFF = { firstMs: 5000, maxMs: 30 * 60_000 };

/** The last failure of a URL or a host, and the time at which it may be tried again. */
export class RetryState {
  message: string | null = null;
  retryAt = 0;
  private failures = 0;

  fail(message: string, now: number, atLeastMs: number, random: Random): void {
    const delayMs = backOffMs(++this.failures, BACK_OFF.firstMs, BACK_OFF.maxMs, random);
    if (this.retryAt === Infinity) return;
    this.message = message;
    this.retryAt = now + Math.max(delayMs, atLeastMs);
  }

  ban(message: string): void {
    this.message = message;
    this.retryAt = Infinity;
  }

  clearFailures(): void {
    if (this.retryAt === Infinity) return;
    this.message = null;
    this.failures = this.retryAt = 0;
  }
}

/** One web seed of one torrent. */
export class WebSeed {
  /** Undefined if the URL is malformed, or is not http or https. */
  readonly url: URL | undefined;
  readonly label: string;
  /** Shared with the torrent's other web seeds on that host. */
  readonly host: RetryState;
  private readonly own = new RetryState();

  constructor(
    private readonly text: string,
    hosts: Map<string, RetryState>,
  ) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    this.label = displayUrl(text);
    this.url = /^https?:$/.test(url?.protocol ?? '') ? url : undefined;
    if (!this.url) this.own.ban('only http and https web seeds are supported');
    const origin = this.url?.origin ?? '';
    this.host = hosts.get(origin) ?? new RetryState();
    hosts.set(origin, this.host);
  }

  get dueAt(): number {
    return Math.max(this.own.retryAt, this.host.retryAt);
  }

  /** Records a failure, and returns its description with any passkey removed. */
  failed(error: unknown, now: number, random: Random): string {
    const message = hideSecrets(describeError(error), this.text);
    const atLeastMs = error instanceof ServerBusy ? error.retryAfterMs : 0;
    (error instanceof WrongFile ? this.own : this.host).fail(message, now, atLeastMs, random);
    return message;
  }

  clearFailures(): void {
    this.own.clearFailures();
    this.host.clearFailures();
  }

  status(now: number, isActive: boolean): SourceStatus {
    const { own, host, dueAt } = this;
    const message = (own.retryAt > host.retryAt ? own : host).message;
    const healthyState = isActive ? 'working' : 'idle';
    return {
      name: `web seed ${this.label}`,
      state: message === null ? healthyState : 'failed',
      message,
      peers: 0,
      seeders: null,
      leechers: null,
      nextInMs: dueAt > now && dueAt < Infinity ? dueAt - now : null,
    };
  }
}
