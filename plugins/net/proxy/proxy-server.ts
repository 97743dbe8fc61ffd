import type { Socket } from 'node:net';
import { backOffMs, describeError, subscribe, unlessAborted } from '../../../core/api/index.js';
import type { Disposable, Timer } from '../../../core/api/index.js';
import { ipAddress } from '../../snark/api/index.js';
import type { PeerAddress, TransportState } from '../../snark/api/index.js';
import type { HostPolicy } from '../host-policy.js';
import type { IpTransport } from '../ip-transport.js';
import { ProxyFault, ProxyRefusal, type ProxyProtocol } from './protocol.js';
import { httpConnect } from './http-connect.js';
import { socks5 } from './socks5.js';
import type { ProxyUrl } from './url.js';

const ANSWER_LIMIT_MS = 20_000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** However many dials fail, the proxy is checked no more often than this. */
const PROBE_GAP_MS = 1000;
/** The same after a dial that timed out or was cut off, for which the peer is usually to blame. */
const LONG_PROBE_GAP_MS = 30_000;

/** Connects to the proxy and tracks whether it works. While it is down, only probes are sent. */
export class ProxyServer {
  private health: 'unknown' | 'working' | ProxyFault = 'unknown';
  private failures = 0;
  private probedAt = -Infinity;
  private probing: AbortController | undefined;
  private stopped = false;
  private readonly timer: Timer;
  private readonly listeners = new Set<() => void>();

  constructor(
    readonly url: ProxyUrl,
    /** The Transport that reaches the proxy itself. */
    readonly direct: IpTransport,
    private readonly policy: HostPolicy,
  ) {
    this.timer = policy.scheduler.timer(() => this.probe());
  }

  /** Starts probing. It is called again whenever the route to the proxy has changed. */
  start(): void {
    this.probing?.abort();
    this.probing = undefined;
    this.health = 'unknown';
    this.failures = 0;
    this.timer.force(0);
  }

  stop(): void {
    this.stopped = true;
    this.probing?.abort();
    this.timer.cancel();
  }

  state(): TransportState {
    const { health, url, policy } = this;
    if (policy.outage) return policy.outage;
    if (health instanceof ProxyFault) {
      const message = `${url.label} ${health.message}, so nothing is sent`;
      return { state: 'down', message, advice: health.advice, host: null };
    }
    const [state, way] =
      health === 'working' ? (['up', 'through'] as const) : (['connecting', 'contacting'] as const);
    return { state, message: `${way} ${url.label}`, advice: null, host: null };
  }

  assertUsable(): void {
    this.policy.sockets.assertRunning();
    const { state, message } = this.state();
    if (state === 'down') throw new Error(message ?? undefined);
  }

  onUp(listener: () => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  async connect(target: PeerAddress, signal: AbortSignal): Promise<Socket> {
    const [socket] = await this.ask(signal, (socket) =>
      this.protocol.connect(socket, this.url.login, target),
    );
    return socket;
  }

  /** Runs `talk` on a new connection to the proxy, and leaves the connection open. */
  async ask<T>(signal: AbortSignal, talk: (socket: Socket) => Promise<T>): Promise<[Socket, T]> {
    this.assertUsable();
    try {
      return await this.handshake(signal, talk);
    } catch (error) {
      if (!(error instanceof ProxyRefusal))
        this.scheduleProbe(error instanceof ProxyFault ? PROBE_GAP_MS : LONG_PROBE_GAP_MS);
      if (!(error instanceof ProxyFault)) throw error;
      throw new Error(`${this.url.label} ${error.message}`, { cause: error });
    }
  }

  /** Runs `work` with a signal that ends it if the proxy takes too long. */
  async withTimeout<T>(
    control: AbortController,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const late = (): void => control.abort(new Error('timed out'));
    const deadline = this.policy.scheduler.after(ANSWER_LIMIT_MS, late);
    return work(control.signal).finally(() => deadline.cancel());
  }

  /** Called after a failure that may be the proxy's fault. The probe finds out whether it is. */
  scheduleProbe(gapMs = PROBE_GAP_MS): void {
    if (this.stopped || this.probing || this.health !== 'working') return;
    this.timer.schedule(Math.max(0, this.probedAt + gapMs - this.policy.scheduler.now()));
  }

  private get protocol(): ProxyProtocol {
    return this.url.kind === 'http' ? httpConnect : socks5;
  }

  private async handshake<T>(
    signal: AbortSignal,
    talk: (socket: Socket) => Promise<T>,
  ): Promise<[Socket, T]> {
    const { host, port } = this.url;
    const socket = await this.direct
      .openStream(ipAddress(host, port), signal)
      .catch((error: unknown) => {
        throw signal.aborted ? error : unreachable(error);
      });
    try {
      return [socket, await unlessAborted(talk(socket), signal)];
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  private async probe(): Promise<void> {
    const { policy, url } = this;
    if (this.stopped || policy.outage) return;
    const control = (this.probing = new AbortController());
    const health = await this.withTimeout(control, (signal) =>
      this.handshake(signal, (socket) => this.protocol.probe(socket, url.login)),
    ).then(
      ([socket]) => {
        socket.destroy();
        return 'working' as const;
      },
      (error: unknown) => (error instanceof ProxyFault ? error : unreachable(error)),
    );
    if (this.probing !== control || !policy.sockets.isRunning) return;
    this.probing = undefined;
    this.probedAt = policy.scheduler.now();
    this.record(health);
  }

  private record(health: 'working' | ProxyFault): void {
    const { log } = this.policy;
    const before = this.state().message;
    this.health = health;
    const { message } = this.state();
    const hasChanged = message !== null && message !== before;
    if (health === 'working') {
      this.failures = 0;
      if (!hasChanged) return;
      log.info(`going ${message}`);
      for (const listener of [...this.listeners]) listener();
    } else {
      if (hasChanged) log.warn(message);
      this.timer.force(backOffMs(++this.failures, FIRST_RETRY_MS, LONGEST_RETRY_MS, Math.random));
    }
  }
}

const unreachable = (error: unknown): ProxyFault =>
  new ProxyFault(
    `cannot be reached (${describeError(error)})`,
    'start the proxy, or correct net.proxy',
  );
