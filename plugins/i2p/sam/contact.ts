import { once } from 'node:events';
import { asError, describeError, unlessAborted } from '../../../core/api/index.js';
import type { Logger, NetworkClosure, Scheduler } from '../../../core/api/index.js';
import { formatAddress, type TransportState } from '../../snark/api/index.js';
import type { DirectSockets, PrivateKey, SessionRequest } from '../api/index.js';
import { Bridge, type BridgeAddress } from './bridge.js';
import { Link } from './link.js';

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;
/** i2pd deletes a destination 5 s after its session, even if a new one has taken it up by then. */
const KEY_REST_MS = 6000;

const NO_ROUTER_ADVICE =
  'install and start an I2P router: i2pd (apt install i2pd) has SAM switched on; in Java I2P, ' +
  'start the SAM application bridge at http://127.0.0.1:7657/configclients. ' +
  'If it listens elsewhere, set i2p.samHost and i2p.samPort';
const REFUSED_ADVICE =
  "see the I2P router's log; a router that has just started needs some minutes";

export interface BridgeSettings extends BridgeAddress {
  options: Readonly<Record<string, string>>;
}

export interface Surroundings {
  sockets: DirectSockets;
  scheduler: Scheduler;
  log: Logger;
  /** While it gives a reason, the router is not contacted. */
  closure?: NetworkClosure;
  /** Read before each attempt to connect. */
  bridge(): BridgeSettings;
}

export interface ContactPlan extends SessionRequest {
  key: PrivateKey;
  /** When the router may last have had the key, on the scheduler's clock. */
  lastUsedAt: number;
  /** Adds what the session needs to a new link, before that is announced. */
  equip(link: Link): Promise<void>;
  changed(): void;
}

export function pause(scheduler: Scheduler, delayMs: number, signal: AbortSignal): Promise<void> {
  let wake = (): void => undefined;
  const timer = scheduler.after(delayMs, () => wake());
  return unlessAborted(new Promise<void>((resolve) => (wake = resolve)), signal).finally(() =>
    timer.cancel(),
  );
}

/** Keeps a destination on the router: it makes a link, and another whenever that is lost. */
export class Contact {
  state: Omit<TransportState, 'host'> = { state: 'connecting', message: null, advice: null };
  /** Set while the state is `up`. */
  link: Link | undefined;
  lastUsedAt: number;
  private bridge: Bridge | undefined;
  private lastComplaint = '';
  private readonly stopping = new AbortController();
  /** Aborted to cut short the wait between two attempts. */
  private resting = new AbortController();

  constructor(
    private readonly around: Surroundings,
    private readonly plan: ContactPlan,
  ) {
    this.lastUsedAt = plan.lastUsedAt;
  }

  /** Resolves after `stop`. */
  async run(): Promise<void> {
    const { scheduler, closure } = this.around;
    const { signal } = this.stopping;
    const watch = closure?.onChange(() => {
      if (closure.reason) this.bridge?.end(new Error(closure.reason.message));
      this.resting.abort();
    });
    for (let retryMs = FIRST_RETRY_MS; !signal.aborted; retryMs *= 2) {
      const upMs = await this.attempt();
      retryMs = upMs > LAST_RETRY_MS ? FIRST_RETRY_MS : Math.min(retryMs, LAST_RETRY_MS);
      await pause(scheduler, retryMs, this.resting.signal).catch(() => undefined);
      this.resting = new AbortController();
    }
    await watch?.dispose();
  }

  stop(reason: Error): void {
    this.stopping.abort(reason);
    this.resting.abort();
    this.bridge?.end(reason);
  }

  /** Resolves, once the link is lost, to how long it was up. */
  private async attempt(): Promise<number> {
    const { scheduler, sockets, log } = this.around;
    const settings = this.around.bridge();
    const where = formatAddress(settings);
    let upAt = Infinity;
    this.bridge = undefined;
    try {
      const host = await unlessAborted(sockets.resolve(settings.host), this.stopping.signal);
      this.stopping.signal.throwIfAborted();
      const bridge = (this.bridge = new Bridge({ ...settings, host }, sockets, scheduler));
      const link = await this.open(bridge, settings, where);
      await this.plan.equip(link);
      bridge.ended.throwIfAborted();
      [this.link, this.lastComplaint, upAt] = [link, '', scheduler.now()];
      log.info(`${this.plan.name} is on I2P as ${this.plan.key.destination.b32}`);
      this.enter('up', `SAM ${bridge.version} at ${where}`);
      if (!bridge.ended.aborted) await once(bridge.ended, 'abort');
      throw bridge.ended.reason;
    } catch (error) {
      this.fail(where, asError(error));
    }
    return scheduler.now() - upAt;
  }

  private open(bridge: Bridge, { options }: BridgeSettings, where: string): Promise<Link> {
    const { scheduler } = this.around;
    const nickname = this.plan.name.replace(/[^\w.-]+/g, '_');
    return Link.open(bridge, {
      key: this.plan.key,
      options: {
        SIGNATURE_TYPE: 7,
        'i2cp.leaseSetEncType': '4,0',
        'inbound.nickname': nickname,
        'outbound.nickname': nickname,
        ...options,
        ...this.plan.options,
      },
      greeted: () => this.enter('connecting', `the I2P router at ${where} is building tunnels`),
      rested: async () => {
        const leftMs = this.lastUsedAt + KEY_REST_MS - scheduler.now();
        if (leftMs > 0) await pause(scheduler, leftMs, bridge.ended);
      },
    });
  }

  private fail(where: string, error: Error): void {
    const wasAnswered = Boolean(this.bridge?.version);
    const what = this.link ? 'lost' : wasAnswered ? 'got no session from' : 'cannot reach';
    const message = `${what} the I2P router at ${where}: ${describeError(error)}`;
    this.bridge?.end(new Error(message));
    if (this.link) this.lastUsedAt = this.around.scheduler.now();
    else if (!wasAnswered) this.lastUsedAt = -Infinity;
    this.link = undefined;
    if (this.stopping.signal.aborted) return;
    const closed = this.around.closure?.reason;
    if (closed) {
      this.enter('down', closed.message, closed.advice);
      return;
    }
    const advice = wasAnswered ? REFUSED_ADVICE : NO_ROUTER_ADVICE;
    if (message !== this.lastComplaint) this.around.log.warn(`${message}; ${advice}`);
    this.lastComplaint = message;
    this.enter('down', message, advice);
  }

  private enter(
    state: TransportState['state'],
    message: string,
    advice: string | null = null,
  ): void {
    if (state === this.state.state && message === this.state.message) return;
    this.state = { state, message, advice };
    this.plan.changed();
  }
}
