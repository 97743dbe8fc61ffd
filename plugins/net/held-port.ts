import { describeError, errorCode, type Disposable, type Timer } from '../../core/api/index.js';
import { isV6 } from './bind/interfaces.js';
import { bindDualStack, type BindRequest, type Bound, type BoundPair } from './dual-stack.js';
import { LOOPBACK_HOSTS, type HostPolicy } from './host-policy.js';

const RETRY_MS = 1000;

/** A listening port that keeps its number, and moves with the addresses of net.bind. */
export class HeldPort<B extends Bound> {
  readonly port: number;
  private pair: BoundPair<B> | undefined;
  private readonly watch: Disposable;
  private readonly retry: Timer;
  private state: 'still' | 'moving' | 'stuck' | 'closed' = 'still';

  private constructor(
    private readonly policy: HostPolicy,
    private readonly request: BindRequest<B>,
    pair: BoundPair<B>,
    private hosts: readonly string[],
  ) {
    this.pair = pair;
    this.port = pair.port;
    this.retry = policy.scheduler.timer(() => this.move());
    this.watch = policy.onChange(() => void this.move());
  }

  static async open<B extends Bound>(
    policy: HostPolicy,
    request: BindRequest<B>,
  ): Promise<HeldPort<B>> {
    let hosts = policy.localHosts();
    const pair = await bindDualStack(request, hosts).catch((error: unknown) => {
      const hasJustGone = policy.binding && errorCode(error) === 'EADDRNOTAVAIL';
      if (!hasJustGone) throw error;
      return bindDualStack(request, (hosts = LOOPBACK_HOSTS));
    });
    const held = new HeldPort(policy, request, pair, hosts);
    await held.move();
    return held;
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

  private async move(): Promise<void> {
    const { policy, port, state } = this;
    const hosts = policy.localHosts();
    if (state === 'moving' || state === 'closed' || String(hosts) === String(this.hosts)) return;
    this.release();
    this.state = 'moving';
    try {
      this.pair = await bindDualStack({ ...this.request, port }, hosts);
      this.hosts = hosts;
    } catch (error) {
      if (state !== 'stuck') policy.log.warn(`${describeError(error)}; trying again`);
    }
    if (this.isClosed()) {
      this.release();
      return;
    }
    this.state = this.pair ? 'still' : 'stuck';
    // The addresses may have changed again meanwhile.
    this.retry.force(this.pair ? 0 : RETRY_MS);
  }

  private isClosed(): boolean {
    return this.state === 'closed';
  }
}
