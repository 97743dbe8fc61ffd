import type { Socket } from 'node:net';
import {
  backOffMs,
  describeError,
  subscribe,
  unlessAborted,
  type Disposable,
  type Timer,
} from '../../../core/api/index.js';
import { ipAddress } from '../../snark/api/index.js';
import type { PeerAddress, TransportState } from '../../snark/api/index.js';
import type { HostPolicy } from '../host-policy.js';
import type { IpTransport } from '../ip-transport.js';
import { ProxyFault, ProxyRefusal, type ProxyProtocol } from './dialogue.js';
import { httpConnect } from './http-connect.js';
import { socks5 } from './socks5.js';
import type { ProxyUrl } from './url.js';

const ANSWER_LIMIT_MS = 20_000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** However many dials fail, the proxy is checked no more often than this. */
const DOUBT_MS = 1000;
/** For a dial that timed out or was cut off, which is nearly always the peer's doing. */
const SLIGHT_DOUBT_MS = 30_000;

/** The proxy, and whether it works. While it does not, only a probe goes to it now and then. */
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
    /** The way to the proxy itself. */
    readonly direct: IpTransport,
    private readonly policy: HostPolicy,
  ) {
    this.timer = policy.scheduler.timer(() => this.probe());
  }

  /** Also when the way to it has changed. */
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

  /** Holds a dialogue on a new connection, and leaves that open. */
  async ask<T>(signal: AbortSignal, talk: (socket: Socket) => Promise<T>): Promise<[Socket, T]> {
    this.assertUsable();
    try {
      return await this.converse(signal, talk);
    } catch (error) {
      if (!(error instanceof ProxyRefusal))
        this.doubt(error instanceof ProxyFault ? DOUBT_MS : SLIGHT_DOUBT_MS);
      if (!(error instanceof ProxyFault)) throw error;
      throw new Error(`${this.url.label} ${error.message}`, { cause: error });
    }
  }

  /** Runs `work` with a signal that ends it if the proxy takes too long. */
  async promptly<T>(
    control: AbortController,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const late = (): void => control.abort(new Error('timed out'));
    const deadline = this.policy.scheduler.after(ANSWER_LIMIT_MS, late);
    return work(control.signal).finally(() => deadline.cancel());
  }

  /** Something failed that may or may not be the proxy's fault. A probe tells which. */
  doubt(gapMs = DOUBT_MS): void {
    if (this.stopped || this.probing || this.health !== 'working') return;
    this.timer.schedule(Math.max(0, this.probedAt + gapMs - this.policy.scheduler.now()));
  }

  private get protocol(): ProxyProtocol {
    return this.url.kind === 'http' ? httpConnect : socks5;
  }

  private async converse<T>(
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
    const health = await this.promptly(control, (signal) =>
      this.converse(signal, (socket) => this.protocol.probe(socket, url.login)),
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
    const isNews = message !== null && message !== before;
    if (health === 'working') {
      this.failures = 0;
      if (!isNews) return;
      log.info(`going ${message}`);
      for (const listener of [...this.listeners]) listener();
    } else {
      if (isNews) log.warn(message);
      this.timer.force(backOffMs(++this.failures, FIRST_RETRY_MS, LONGEST_RETRY_MS, Math.random));
    }
  }
}

const unreachable = (error: unknown): ProxyFault =>
  new ProxyFault(
    `cannot be reached (${describeError(error)})`,
    'start the proxy, or correct net.proxy',
  );
