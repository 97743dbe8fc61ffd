import { describeError, errorCode, failure } from '../../core/api/index.js';
import type { Disposable, Timer } from '../../core/api/index.js';
import { isV6 } from './bind/interfaces.js';
import { LOOPBACK_HOSTS, type HostPolicy } from './host-policy.js';

const RETRY_MS = 1000;

/** A listening port that keeps its number, and is bound again when net.bind's addresses change. */
export class RebindingPort<B extends BoundSocket> {
  readonly port: number;
  private pair: BoundPair<B> | undefined;
  private readonly watch: Disposable;
  private readonly retry: Timer;
  private state: 'bound' | 'binding' | 'failed' | 'closed' = 'bound';

  private constructor(
    private readonly policy: HostPolicy,
    private readonly request: BindRequest<B>,
    pair: BoundPair<B>,
    private hosts: readonly string[],
  ) {
    this.pair = pair;
    this.port = pair.port;
    this.retry = policy.scheduler.timer(() => this.rebind());
    this.watch = policy.onChange(() => void this.rebind());
  }

  static async open<B extends BoundSocket>(
    policy: HostPolicy,
    request: BindRequest<B>,
  ): Promise<RebindingPort<B>> {
    let hosts = policy.localHosts();
    const pair = await bindDualStack(request, hosts).catch((error: unknown) => {
      const hasJustGone = policy.binding && errorCode(error) === 'EADDRNOTAVAIL';
      if (!hasJustGone) throw error;
      return bindDualStack(request, (hosts = LOOPBACK_HOSTS));
    });
    const listening = new RebindingPort(policy, request, pair, hosts);
    await listening.rebind();
    return listening;
  }

  socketFor(host: string): B | undefined {
    return isV6(host) ? this.pair?.v6 : this.pair?.v4;
  }

  close(): void {
    this.state = 'closed';
    this.retry.cancel();
    void this.watch.dispose();
    this.release();
  }

  private release(): void {
    this.pair?.v4?.close();
    this.pair?.v6?.close();
    this.pair = undefined;
    this.hosts = [];
  }

  private async rebind(): Promise<void> {
    const { policy, port, state } = this;
    const hosts = policy.localHosts();
    if (state === 'binding' || state === 'closed' || String(hosts) === String(this.hosts)) return;
    this.release();
    this.state = 'binding';
    try {
      this.pair = await bindDualStack({ ...this.request, port }, hosts);
      this.hosts = hosts;
    } catch (error) {
      if (state !== 'failed') policy.log.warn(`${describeError(error)}; trying again`);
    }
    if (this.isClosed()) {
      this.release();
      return;
    }
    this.state = this.pair ? 'bound' : 'failed';
    // The addresses may have changed again meanwhile.
    this.retry.force(this.pair ? 0 : RETRY_MS);
  }

  private isClosed(): boolean {
    return this.state === 'closed';
  }
}

/** A port that is free on IPv4 may be in use on IPv6, and then another port is tried. */
const BIND_ATTEMPTS = 10;

export interface BoundSocket {
  readonly port: number;
  close(): void;
}

interface BoundPair<B> {
  port: number;
  v4?: B;
  v6?: B;
}

export interface BindRequest<B> {
  port: number;
  /** What errors call the port: `port` or `UDP port`. */
  noun: string;
  bind(host: string, port: number): Promise<B>;
}

const lacksIpv6 = (error: unknown): boolean =>
  ['EAFNOSUPPORT', 'EADDRNOTAVAIL', 'EPROTONOSUPPORT'].includes(errorCode(error) ?? '');

async function bindPair<B extends BoundSocket>(
  request: BindRequest<B>,
  hosts: readonly string[],
): Promise<BoundPair<B>> {
  const pair: BoundPair<B> = { port: request.port };
  for (const host of hosts) {
    try {
      const bound = await request.bind(host, pair.port);
      pair[isV6(host) ? 'v6' : 'v4'] = bound;
      pair.port = bound.port;
    } catch (error) {
      if (pair.v4 && lacksIpv6(error)) break;
      pair.v4?.close();
      throw error;
    }
  }
  return pair;
}

/** Binds the same port number on an IPv4 address and, if the machine has IPv6, an IPv6 one. */
async function bindDualStack<B extends BoundSocket>(
  request: BindRequest<B>,
  hosts: readonly string[],
): Promise<BoundPair<B>> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await bindPair(request, hosts);
    } catch (error) {
      const isPortTaken = request.port === 0 && errorCode(error) === 'EADDRINUSE';
      if (!isPortTaken || attempt === BIND_ATTEMPTS)
        throw failure(`cannot listen on ${request.noun} ${request.port}`, error);
    }
  }
}
