import type { Writable } from 'node:stream';
import type { Torrent } from '../../snark/api/index.js';

const MAX_QUEUED_EVENTS = 1000;
const TORRENTS_PER_EVENT = 100;
const STALL_LIMIT_MS = 60_000;
/** Proxies close a connection that is silent for long, and the console's page treats it as lost. */
const HEARTBEAT_MS = 20_000;

const frame = (type: string, data: unknown): string =>
  `event: ${type}\ndata: ${JSON.stringify(data)}\n\n`;

/**
 * One reader of the event stream. It records only which torrents have changed, so a slow reader
 * skips to their latest status, and holds at most one entry for each torrent.
 */
export class Subscriber {
  private readonly changed = new Set<Torrent>();
  private queued = [frame('reset', {})];
  private session: unknown;

  constructor(
    private readonly stream: Writable,
    private wroteAt: number,
  ) {}

  markChanged(torrent: Torrent): void {
    this.changed.add(torrent);
  }

  forget(torrent: Torrent): void {
    this.changed.delete(torrent);
  }

  setSession(session: unknown): void {
    this.session = session;
  }

  /** Drops the unsent events, and tells the reader to fetch everything again. */
  reset(): void {
    this.queued = [frame('reset', {})];
    this.changed.clear();
  }

  enqueue(type: string, data: unknown): void {
    if (this.queued.length >= MAX_QUEUED_EVENTS) this.reset();
    this.queued.push(frame(type, data));
  }

  /** Writes as much as the reader will take, and drops one that has stopped reading. */
  flush(now: number): void {
    while (!this.stream.writableNeedDrain && !this.stream.destroyed) {
      const isDue = now - this.wroteAt >= HEARTBEAT_MS;
      const text = this.next() ?? (isDue ? frame('alive', {}) : undefined);
      if (text === undefined) return;
      this.stream.write(text);
      this.wroteAt = now;
    }
    if (now - this.wroteAt >= STALL_LIMIT_MS) this.stream.destroy();
  }

  private next(): string | undefined {
    if (this.queued.length > 0) return this.queued.splice(0).join('');
    const { session } = this;
    this.session = undefined;
    if (session !== undefined) return frame('session', session);
    const statuses = [];
    for (const torrent of this.changed) {
      this.changed.delete(torrent);
      if (statuses.push(torrent.status()) === TORRENTS_PER_EVENT) break;
    }
    return statuses.length > 0 ? frame('torrents', statuses) : undefined;
  }
}
