import type { Writable } from 'node:stream';
import { RunningPlugin, type Disposable } from '../../../core/api/index.js';
import { TorrentListener, type Torrent, type TorrentEvent } from '../../snark/api/index.js';
import { HttpError } from '../api/index.js';
import type { Services } from '../routes/services.js';
import { Subscriber } from './subscriber.js';

const ROUND_MS = 500;
const MAX_SUBSCRIBERS = 100;

/**
 * Serializes a value for comparison, without `seconds`, so that the passing of time is not a
 * change.
 */
const comparable = (value: unknown): string =>
  JSON.stringify(value, (key, field: unknown) => (key === 'seconds' ? undefined : field));

/** Does the same for a torrent's status, without the cost of a replacer call for each field. */
const comparableStatus = (torrent: Torrent): string =>
  JSON.stringify({ ...torrent.status(), seedingSeconds: 0 });

/**
 * Sends changes to the API's event streams. While any stream is open, it polls the active torrents
 * for changes.
 */
export class ChangeFeed {
  private readonly subscribers = new Set<Subscriber>();
  private watches: Disposable[] = [];
  private lastActive = new Map<Torrent, string>();
  private lastSession: unknown;

  constructor(
    private readonly services: Services,
    /** Returns the session's summary, or null while snark is stopped. */
    private readonly describeSession: () => unknown,
  ) {}

  assertRoom(): void {
    if (this.subscribers.size < MAX_SUBSCRIBERS) return;
    throw new HttpError(503, `${MAX_SUBSCRIBERS} event streams are open, which is the limit`);
  }

  subscribe(stream: Writable, gone: AbortSignal): void {
    const { scheduler } = this.services;
    const subscriber = new Subscriber(stream, scheduler.now());
    const flush = (): void => subscriber.flush(scheduler.now());
    subscriber.setSession(this.describeSession());
    if (this.subscribers.size === 0) this.watch();
    this.subscribers.add(subscriber);
    gone.addEventListener('abort', () => {
      this.subscribers.delete(subscriber);
      if (this.subscribers.size === 0) this.unwatch();
    });
    stream.on('drain', flush);
    flush();
  }

  private watch(): void {
    const { extensions, config, scheduler } = this.services;
    const timer = scheduler.every(ROUND_MS, () => this.round());
    this.lastSession = this.describeSession();
    this.watches = [
      { dispose: () => timer.cancel() },
      extensions.contribute(TorrentListener, (event) => this.onEvent(event)),
      config.onChange((key) => this.broadcast('setting', { key })),
      extensions.watch(RunningPlugin, ({ name }) => {
        this.broadcast('plugin', { name });
        return { dispose: () => this.broadcast('plugin', { name }) };
      }),
    ];
  }

  private unwatch(): void {
    for (const watch of this.watches.splice(0)) void watch.dispose();
    this.lastActive.clear();
  }

  private onEvent(event: TorrentEvent): void {
    const { torrent, type } = event;
    if (type === 'removed') {
      this.lastActive.delete(torrent);
      for (const subscriber of this.subscribers) subscriber.forget(torrent);
    } else {
      this.markChanged(torrent);
    }
    if (type === 'piece' || type === 'state' || type === 'changed') return;
    const { infoHash, name } = torrent;
    const message = 'message' in event ? event.message : undefined;
    // EventSource keeps the name "error" for its own connection.
    this.broadcast(type === 'error' ? 'failed' : type, { infoHash, name, message });
  }

  private markChanged(torrent: Torrent): void {
    for (const subscriber of this.subscribers) subscriber.markChanged(torrent);
  }

  private broadcast(type: string, data: unknown): void {
    for (const subscriber of this.subscribers) subscriber.enqueue(type, data);
  }

  private round(): void {
    const { session, scheduler } = this.services;
    const active = new Map(session.active().map((each) => [each, comparableStatus(each)]));
    // A torrent that has just gone idle is included, so that its rates are reported as zero.
    for (const torrent of [...active.keys(), ...this.lastActive.keys()]) {
      if (active.get(torrent) !== this.lastActive.get(torrent)) this.markChanged(torrent);
    }
    this.lastActive = active;

    const summary = this.describeSession();
    const hasChanged = comparable(summary) !== comparable(this.lastSession);
    // When snark stops or starts, every torrent goes or comes without an event.
    const isNewRun = hasChanged && (summary === null || this.lastSession === null);
    this.lastSession = summary;
    for (const subscriber of this.subscribers) {
      if (isNewRun) subscriber.reset();
      if (hasChanged) subscriber.setSession(summary);
      subscriber.flush(scheduler.now());
    }
  }
}
