import { once } from 'node:events';
import { asError, describeError, unlessAborted } from '../../../core/api/index.js';
import type { Logger, NetworkClosure, Scheduler } from '../../../core/api/index.js';
import { formatAddress, type TransportState } from '../../snark/api/index.js';
import type { DirectSockets, PrivateKey, SessionRequest } from '../api/index.js';
import { Bridge, type BridgeAddress } from './bridge.js';
import { BridgeSession } from './bridge-session.js';

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;
/** i2pd deletes a destination 5 s after its session ends, even if a new session uses it by then. */
const KEY_REUSE_DELAY_MS = 6000;

const NO_ROUTER_ADVICE =
  'install and start an I2P router: i2pd (apt install i2pd) has SAM switched on; in Java I2P, ' +
  'start the SAM application bridge at http://127.0.0.1:7657/configclients. ' +
  'If it listens elsewhere, set i2p.samHost and i2p.samPort';
const REFUSED_ADVICE =
  "see the I2P router's log; a router that has just started needs some minutes";

export interface BridgeSettings extends BridgeAddress {
  options: Readonly<Record<string, string>>;
}

export interface SamServices {
  sockets: DirectSockets;
  scheduler: Scheduler;
  log: Logger;
  /** While I2P is closed, the I2P router is not contacted. */
  closure?: NetworkClosure;
  /** Read before each attempt to connect. */
  bridge(): BridgeSettings;
}

export interface ReconnectorOptions extends SessionRequest {
  key: PrivateKey;
  /** When the I2P router may last have had the key, on the scheduler's clock. */
  lastUsedAt: number;
  /** Adds the listener and datagrams to a new BridgeSession, before the state becomes `up`. */
  prepare(session: BridgeSession): Promise<void>;
  changed(): void;
}

export function sleep(scheduler: Scheduler, delayMs: number, signal: AbortSignal): Promise<void> {
  let wake = (): void => undefined;
  const timer = scheduler.after(delayMs, () => wake());
  return unlessAborted(new Promise<void>((resolve) => (wake = resolve)), signal).finally(() =>
    timer.cancel(),
  );
}

/** Keeps a destination on the I2P router, by opening a new BridgeSession whenever one is lost. */
export class Reconnector {
  state: Omit<TransportState, 'host'> = { state: 'connecting', message: null, advice: null };
  /** Set while the state is `up`. */
  session: BridgeSession | undefined;
  lastUsedAt: number;
  private bridge: Bridge | undefined;
  private lastWarning = '';
  private readonly stopping = new AbortController();
  /** Aborted to cut short the wait between two attempts. */
  private retryWait = new AbortController();

  constructor(
    private readonly services: SamServices,
    private readonly plan: ReconnectorOptions,
  ) {
    this.lastUsedAt = plan.lastUsedAt;
  }

  /** Resolves after `stop`. */
  async run(): Promise<void> {
    const { scheduler, closure } = this.services;
    const { signal } = this.stopping;
    const watch = closure?.onChange(() => {
      if (closure.reason) this.bridge?.end(new Error(closure.reason.message));
      this.retryWait.abort();
    });
    for (let retryMs = FIRST_RETRY_MS; !signal.aborted; retryMs *= 2) {
      const upMs = await this.attempt();
      retryMs = upMs > LAST_RETRY_MS ? FIRST_RETRY_MS : Math.min(retryMs, LAST_RETRY_MS);
      await sleep(scheduler, retryMs, this.retryWait.signal).catch(() => undefined);
      this.retryWait = new AbortController();
    }
    await watch?.dispose();
  }

  stop(reason: Error): void {
    this.stopping.abort(reason);
    this.retryWait.abort();
    this.bridge?.end(reason);
  }

  /** Connects, and waits until the session is lost. Resolves to how long it was up. */
  private async attempt(): Promise<number> {
    const { scheduler, sockets, log } = this.services;
    const settings = this.services.bridge();
    const where = formatAddress(settings);
    let upAt = Infinity;
    this.bridge = undefined;
    try {
      const host = await unlessAborted(sockets.resolve(settings.host), this.stopping.signal);
      this.stopping.signal.throwIfAborted();
      const bridge = (this.bridge = new Bridge({ ...settings, host }, sockets, scheduler));
      const session = await this.open(bridge, settings, where);
      await this.plan.prepare(session);
      bridge.ended.throwIfAborted();
      [this.session, this.lastWarning, upAt] = [session, '', scheduler.now()];
      log.info(`${this.plan.name} is on I2P as ${this.plan.key.destination.b32}`);
      this.enter('up', `SAM ${bridge.version} at ${where}`);
      if (!bridge.ended.aborted) await once(bridge.ended, 'abort');
      throw bridge.ended.reason;
    } catch (error) {
      this.fail(where, asError(error));
    }
    return scheduler.now() - upAt;
  }

  private open(bridge: Bridge, { options }: BridgeSettings, where: string): Promise<BridgeSession> {
    const { scheduler } = this.services;
    const nickname = this.plan.name.replace(/[^\w.-]+/g, '_');
    return BridgeSession.open(bridge, {
      key: this.plan.key,
      options: {
        SIGNATURE_TYPE: 7,
        'i2cp.leaseSetEncType': '4,0',
        'inbound.nickname': nickname,
        'outbound.nickname': nickname,
        ...options,
        ...this.plan.options,
      },
      onHello: () => this.enter('connecting', `the I2P router at ${where} is building tunnels`),
      waitForKey: async () => {
        const leftMs = this.lastUsedAt + KEY_REUSE_DELAY_MS - scheduler.now();
        if (leftMs > 0) await sleep(scheduler, leftMs, bridge.ended);
      },
    });
  }

  private fail(where: string, error: Error): void {
    const wasAnswered = Boolean(this.bridge?.version);
    const what = this.session ? 'lost' : wasAnswered ? 'got no session from' : 'cannot reach';
    const message = `${what} the I2P router at ${where}: ${describeError(error)}`;
    this.bridge?.end(new Error(message));
    if (this.session) this.lastUsedAt = this.services.scheduler.now();
    else if (!wasAnswered) this.lastUsedAt = -Infinity;
    this.session = undefined;
    if (this.stopping.signal.aborted) return;
    const closed = this.services.closure?.reason;
    if (closed) {
      this.enter('down', closed.message, closed.advice);
      return;
    }
    const advice = wasAnswered ? REFUSED_ADVICE : NO_ROUTER_ADVICE;
    if (message !== this.lastWarning) this.services.log.warn(`${message}; ${advice}`);
    this.lastWarning = message;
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
