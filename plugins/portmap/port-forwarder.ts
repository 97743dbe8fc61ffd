import { backOffMs, describeError, hostScope } from 'boojum/api';
import type { Lan, Logger, Scheduler, Timer } from 'boojum/api';
import { PROTOCOLS, GatewayRefusal, unmapped } from './gateway.js';
import type { Gateway, MappingStatus, MappingMethod, Protocol, GatewayAccess } from './gateway.js';

const FIRST_RETRY_MS = 5000;
/** A gateway that restarts forgets its mappings, so they are asked for at least this often. */
const LONGEST_WAIT_MS = 10 * 60_000;
const SHORTEST_WAIT_MS = 1000;

export interface ForwarderServices {
  findLan(): Promise<Lan>;
  methods: readonly MappingMethod[];
  leaseSeconds: number;
  transport: GatewayAccess['transport'];
  scheduler: Scheduler;
  log: Logger;
}

/** A gateway, and the protocols for which it may be forwarding our port. */
interface GatewayMappings {
  method: MappingMethod;
  gateway: Gateway;
  lan: Lan;
  protocols: Set<Protocol>;
}

/** Keeps one port forwarded, for TCP and UDP. */
export class PortForwarder {
  status: MappingStatus = unmapped('searching', 'looking for a gateway');
  /** The gateway that each method has found on this network. */
  private readonly mappings = new Map<MappingMethod, GatewayMappings>();
  private readonly control = new AbortController();
  private readonly timer: Timer;
  private round: Promise<void> | undefined;
  private failures = 0;

  constructor(
    private readonly port: number,
    private readonly services: ForwarderServices,
  ) {
    this.timer = services.scheduler.after(0, () => {
      this.round ??= this.renew().finally(() => (this.round = undefined));
      return this.round;
    });
  }

  /** Renews the mapping at once. Call it when the network has changed. */
  retryNow(): void {
    this.failures = 0;
    this.timer.force(0);
  }

  /** Removes the mappings, waiting at most `limitMs` for the gateway. */
  async stop(limitMs: number): Promise<void> {
    const { scheduler, log } = this.services;
    this.control.abort();
    this.timer.cancel();
    const timeout = new AbortController();
    const deadline = scheduler.after(limitMs, () => timeout.abort(new Error('timed out')));
    for (const { gateway, protocols } of this.mappings.values()) {
      // The requests are sent one after another, since small gateways serve one at a time.
      for (const protocol of protocols) {
        await gateway.unmap(protocol, this.port, timeout.signal).catch((error: unknown) => {
          log.info(`${protocol} port ${this.port} may stay forwarded: ${describeError(error)}`);
        });
      }
    }
    deadline.cancel();
  }

  private async renew(): Promise<void> {
    const [status, waitMs] = await this.mapByAnyMethod().catch(
      (error: unknown) =>
        [
          unmapped('failed', `port ${this.port} is not forwarded: ${describeError(error)}`),
          backOffMs(++this.failures, FIRST_RETRY_MS, LONGEST_WAIT_MS, Math.random),
        ] as const,
    );
    if (this.control.signal.aborted) return;
    if (status.state === 'mapped') this.failures = 0;
    if (status.message !== this.status.message) this.services.log.info(status.message);
    this.status = status;
    this.timer.force(waitMs);
  }

  private async mapByAnyMethod(): Promise<[MappingStatus, number]> {
    const { methods } = this.services;
    const lan = await this.services.findLan();
    const reasons: string[] = [];
    const inUse = (method: MappingMethod): number => Number(method.name === this.status.method);
    for (const method of [...methods].sort((a, b) => inUse(b) - inUse(a))) {
      try {
        this.control.signal.throwIfAborted();
        return await this.mapBy(method, lan);
      } catch (error) {
        reasons.push(`${method.name}: ${describeError(error)}`);
      }
    }
    throw new Error(reasons.join('; '));
  }

  private async mapBy(method: MappingMethod, lan: Lan): Promise<[MappingStatus, number]> {
    const { transport, scheduler } = this.services;
    const { signal } = this.control;
    const old = this.mappings.get(method);
    const isSameLan = old?.lan.gateway === lan.gateway && old.lan.address === lan.address;
    if (isSameLan && this.status.method === method.name) {
      // If this fails, the gateway may have restarted on another port, and is looked for again.
      const renewed = await this.map(old).catch(() => undefined);
      if (renewed) return renewed;
    }
    const gateway = await method.discover({ lan, transport, scheduler }, signal);
    const mapping = { method, gateway, lan, protocols: new Set(isSameLan ? old.protocols : []) };
    this.mappings.set(method, mapping);
    return this.map(mapping);
  }

  private async map({
    method,
    gateway,
    protocols,
  }: GatewayMappings): Promise<[MappingStatus, number]> {
    const { port } = this;
    const { signal } = this.control;
    const leases = [];
    for (const protocol of PROTOCOLS) {
      signal.throwIfAborted();
      // The protocol is recorded first, because a request can succeed although its answer is lost.
      // After a refusal it is not ours to remove: the port may be mapped to another host.
      protocols.add(protocol);
      try {
        leases.push(await gateway.map(protocol, port, this.services.leaseSeconds, signal));
      } catch (error) {
        if (error instanceof GatewayRefusal) protocols.delete(protocol);
        throw error;
      }
    }
    const externalHost = (await gateway.externalHost(signal).catch(() => undefined)) ?? null;
    const externalPort = leases.find((lease) => lease.externalPort !== port)?.externalPort ?? port;
    const message = `port ${port} is forwarded by ${method.name}${caveat(port, externalHost, externalPort)}`;
    const halfMs = (Math.min(...leases.map(({ seconds }) => seconds)) * 1000) / 2;
    return [
      { state: 'mapped', message, method: method.name, externalHost, externalPort },
      Math.max(SHORTEST_WAIT_MS, Math.min(halfMs, LONGEST_WAIT_MS)),
    ];
  }
}

/** The end of the status message, if there is a reason why peers may still be unable to connect. */
function caveat(port: number, externalHost: string | null, externalPort: number): string {
  if (externalPort !== port) return `, but from port ${externalPort}, which peers are not told of`;
  const isBehindNat = externalHost !== null && hostScope(externalHost) !== 'public';
  return isBehindNat ? ', but the gateway is itself behind another' : '';
}
