import { asError, failure, subscribe, unlessAborted } from '../../../core/api/index.js';
import type { Disposable } from '../../../core/api/index.js';
import type { TransportState } from '../../snark/api/index.js';
import type { Destination, PrivateKey, SamDatagramReceiver, SamDatagrams } from '../api/index.js';
import type { SamSession, SamSocket, SamStream, SessionRequest } from '../api/index.js';
import { Reconnector, sleep, type SamServices } from './reconnector.js';
import { SamRefusal } from './line.js';
import type { BridgeSession } from './bridge-session.js';
import { DestinationCache } from './destination-cache.js';

/** A new session, ours or the peer's, is not reachable at once. */
const CONNECT_ATTEMPTS = 3;
const CONNECT_RETRY_MS = 1000;
/** i2pd can crash if a session closes right after its streams. */
const CLOSE_PAUSE_MS = 2000;
const CLOSED = 'the I2P session is closed';

export class ReconnectingSession implements SamSession {
  readonly self: Destination;
  private readonly reconnector: Reconnector;
  private readonly running: Promise<void>;
  private readonly destinations = new DestinationCache();
  private readonly watchers = new Set<() => void>();
  private readonly receivers = new Set<SamDatagramReceiver>();
  private readonly streams = new Set<SamSocket>();
  private listener: ((stream: SamStream) => void) | undefined;
  private listeningOn: BridgeSession | undefined;
  private lastStreamAt = -Infinity;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly services: SamServices,
    request: SessionRequest & { key: PrivateKey; lastUsedAt: number },
    private readonly onClosed: (lastUsedAt: number) => void,
  ) {
    this.self = request.key.destination;
    this.reconnector = new Reconnector(services, {
      ...request,
      prepare: async (session) => {
        // First, because i2pd drops a destination's streams and listener when a session joins it.
        if (request.datagrams) await this.addDatagrams(session);
        await this.addListener(session);
      },
      changed: () => this.notifyChange(),
    });
    this.running = this.reconnector.run();
  }

  state(): TransportState {
    const host = this.self.b32;
    if (this.closing) return { state: 'down', message: CLOSED, advice: null, host };
    return { ...this.reconnector.state, host };
  }

  onChange(listener: () => void): Disposable {
    return subscribe(this.watchers, listener);
  }

  async ready(signal: AbortSignal): Promise<void> {
    await this.waitForSession(signal, ['connecting', 'down']);
  }

  async lookUp(name: string, signal: AbortSignal): Promise<Destination> {
    const known = this.destinations.recall(name);
    if (typeof known !== 'string') return known;
    const session = await this.waitForSession(signal, ['connecting']);
    return this.destinations.lookUp(session, known, signal).catch((error: unknown) => {
      throw signal.aborted ? error : failure(`cannot look up ${known}`, error);
    });
  }

  async connect(name: string, signal: AbortSignal, port = 0): Promise<SamSocket> {
    const known = this.destinations.recall(name);
    const [target, shown] = typeof known === 'string' ? [known, known] : [known.base64, known.b32];
    for (let attempt = 1; ; attempt++) {
      const session = await this.waitForSession(signal, ['connecting']);
      try {
        return this.track(await session.connect(target, port, signal));
      } catch (error) {
        signal.throwIfAborted();
        const result = error instanceof SamRefusal ? error.result : undefined;
        if (result !== 'CANT_REACH_PEER' || attempt === CONNECT_ATTEMPTS) {
          throw failure(`cannot connect to ${shown}`, error);
        }
      }
      await sleep(this.services.scheduler, CONNECT_RETRY_MS, signal);
    }
  }

  accept(listener: (stream: SamStream) => void): Disposable {
    this.listener = listener;
    const { session } = this.reconnector;
    if (session)
      this.addListener(session).catch((error: unknown) => session.bridge.end(asError(error)));
    return {
      dispose: () => {
        if (this.listener === listener) this.listener = undefined;
      },
    };
  }

  bindDatagrams(receiver: SamDatagramReceiver): SamDatagrams {
    const { reconnector, receivers } = this;
    receivers.add(receiver);
    const usable = (): BridgeSession | undefined =>
      receivers.has(receiver) ? reconnector.session : undefined;
    return {
      get up() {
        return usable()?.carriesDatagrams ?? false;
      },
      send: (message, route) => usable()?.send(message, route) ?? false,
      dispose: () => void receivers.delete(receiver),
    };
  }

  close(): Promise<void> {
    if (!this.closing) {
      this.closing = this.shutDown();
      this.notifyChange();
    }
    return this.closing;
  }

  private async shutDown(): Promise<void> {
    const { scheduler } = this.services;
    this.listener = undefined;
    this.receivers.clear();
    if (this.streams.size > 0) this.lastStreamAt = scheduler.now();
    for (const stream of this.streams) stream.destroy();
    const { session } = this.reconnector;
    const leftMs = this.lastStreamAt + CLOSE_PAUSE_MS - scheduler.now();
    if (session?.sharesKey && leftMs > 0) {
      await sleep(scheduler, leftMs, session.bridge.ended).catch(() => undefined);
    }
    this.reconnector.stop(new Error(CLOSED));
    await this.running;
    this.onClosed(this.reconnector.lastUsedAt);
  }

  /** Waits until the state is none of `through`. Throws unless the session is then up. */
  private async waitForSession(
    signal: AbortSignal,
    through: TransportState['state'][],
  ): Promise<BridgeSession> {
    while (!this.closing && through.includes(this.reconnector.state.state)) {
      let wake = (): void => undefined;
      const watch = this.onChange(() => wake());
      const change = new Promise<void>((resolve) => (wake = resolve));
      await unlessAborted(change, signal).finally(() => void watch.dispose());
    }
    if (this.reconnector.session && !this.closing) return this.reconnector.session;
    throw new Error(this.state().message ?? CLOSED);
  }

  private async addListener(session: BridgeSession): Promise<void> {
    if (!this.listener || this.listeningOn === session) return;
    this.listeningOn = session;
    await session.addListener((stream) => {
      this.destinations.remember(stream.peer);
      this.track(stream.socket);
      if (this.listener) this.listener(stream);
      else stream.socket.destroy();
    });
  }

  /** A failure is only logged, since streams work without datagrams. */
  private async addDatagrams(session: BridgeSession): Promise<void> {
    try {
      await session.addDatagrams({
        signed: (message, from, port) => {
          this.destinations.remember(from);
          this.callEach(this.receivers, (receiver) => receiver.signed(message, from, port));
        },
        raw: (message) => this.callEach(this.receivers, (receiver) => receiver.raw(message)),
      });
    } catch (error) {
      session.bridge.ended.throwIfAborted();
      this.services.log.warn('the I2P router carries no datagrams', error);
    }
  }

  private track(stream: SamSocket): SamSocket {
    if (stream.closed) return stream;
    this.streams.add(stream);
    return stream.once('close', () => {
      this.streams.delete(stream);
      this.lastStreamAt = this.services.scheduler.now();
    });
  }

  private notifyChange(): void {
    this.callEach(this.watchers, (watcher) => watcher());
  }

  private callEach<T>(users: Set<T>, call: (user: T) => void): void {
    for (const user of [...users]) {
      try {
        call(user);
      } catch (error) {
        this.services.log.error('a user of an I2P session failed', error);
      }
    }
  }
}
