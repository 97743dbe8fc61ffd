import { setMaxListeners } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Logger, Scheduler, TunnelSockets } from 'boojum/api';
import type { SessionLease, SessionPool } from './sessions.js';

const MAX_CONNECTIONS = 512;
/** i2pd can drop the end of a stream whose close arrives before it has handed over the data. */
const LINGER_MS = 1000;
/** How long a client may take to send its HTTP headers or its SOCKS greeting. */
export const GREETING_LIMIT_MS = 60_000;

export interface TunnelServices {
  sessions: SessionPool;
  sockets: TunnelSockets;
  scheduler: Scheduler;
  log: Logger;
}

/** One run of a tunnel, from its start to its stop. It owns the tunnel's open streams. */
export class TunnelRun {
  connections = 0;
  readonly sockets: TunnelSockets;
  readonly scheduler: Scheduler;
  readonly log: Logger;
  private readonly open = new Set<Duplex>();
  private readonly stopping = new AbortController();
  readonly stopped: AbortSignal = this.stopping.signal;

  constructor(
    readonly lease: SessionLease,
    services: TunnelServices,
  ) {
    ({ sockets: this.sockets, scheduler: this.scheduler, log: this.log } = services);
    setMaxListeners(0, this.stopped);
  }

  /** Counts a new connection and calls `serve`, or closes it if there are too many. */
  admit(socket: Duplex, serve: () => void | Promise<void>, max = MAX_CONNECTIONS): void {
    if (this.connections >= Math.min(max, MAX_CONNECTIONS)) {
      socket.destroy();
      return;
    }
    this.connections++;
    this.track(socket).once('close', () => this.connections--);
    (async () => serve())().catch((error: unknown) => {
      this.log.debug(`a connection failed: ${String(error)}`);
      socket.destroy();
    });
  }

  /** Makes sure that the stream is destroyed when the run stops. */
  track<T extends Duplex>(stream: T): T {
    if (this.stopped.aborted) stream.destroy();
    if (stream.destroyed) return stream;
    this.open.add(stream);
    return stream.once('close', () => this.open.delete(stream));
  }

  /** Pipes each stream to the other until either ends, since I2P has no half-closed streams. */
  join(i2p: Duplex, local: Duplex): void {
    local.pipe(i2p, { end: false });
    i2p.pipe(local, { end: false });
    whenEnded(i2p, () => finish(local));
    whenEnded(local, () => {
      i2p.unpipe(local).resume();
      this.scheduler.after(LINGER_MS, () => finish(i2p));
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort(new Error('the tunnel has stopped'));
    for (const stream of this.open) stream.destroy();
    await this.lease.release();
  }
}

/** Aborted when the stream closes. */
export function closeSignal(stream: Pick<Duplex, 'destroyed'> & NodeJS.EventEmitter): AbortSignal {
  const control = new AbortController();
  const abort = (): void => control.abort(new Error('the caller has gone'));
  if (stream.destroyed) abort();
  else stream.once('close', abort);
  return control.signal;
}

/** Sends what is queued, and closes without waiting for the other side. */
export function finish(stream: Duplex, finalBytes?: string | Buffer): void {
  if (finalBytes !== undefined) stream.write(finalBytes);
  stream.resume().end(() => stream.destroy());
}

function whenEnded(stream: Duplex, listener: () => void): void {
  const once = (): void => {
    stream.off('end', once).off('close', once);
    listener();
  };
  if (stream.destroyed || stream.readableEnded) listener();
  else stream.on('end', once).on('close', once);
}
