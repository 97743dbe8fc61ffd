// Node cannot tie a socket to a device, and on Linux a packet leaves by the route to its
// destination whatever its source address. So the route to each host is checked as well.
import { networkInterfaces } from 'node:os';
import { subscribe } from '../../../core/api/index.js';
import type { Disposable, Logger, Scheduler, Timer } from '../../../core/api/index.js';
import type { TransportState } from '../../snark/api/index.js';
import type { AllowList } from '../allow-list.js';
import { findInterface, inSubnet, isV6 } from './interfaces.js';
import type { Interfaces, BoundInterface } from './interfaces.js';
import * as routes from './routes.js';

const CHECK_MS = 250;
/** Asking about routing rules starts a process, so it is done less often. */
const RULE_CHECK_MS = 2000;
/** The interval for an address family that has no route, while the other family has one. */
const IDLE_RULE_CHECK_MS = 60_000;
const MAX_CACHED_HOSTS = 4096;

/** An address that we send from, and how its packets would get to the internet. */
interface Source {
  address: string;
  internet: 'by-route' | 'by-rule' | 'elsewhere' | 'unreachable';
}

interface InterfaceState {
  iface?: BoundInterface;
  sources?: Source[];
}

/** The operating system calls that a Binding makes. Tests replace them. */
export interface System extends Pick<typeof routes, 'defaultSource' | 'canBind' | 'deviceFrom'> {
  networkInterfaces(): Interfaces;
}

/** Watches the interface of net.bind, and knows which hosts are reached through it. */
export class Binding {
  private iface: BoundInterface | undefined;
  /** At most one IPv4 and one IPv6 address. */
  private sources: Source[] = [];
  private readonly cache = new Map<string, boolean>();
  private readonly rules = new Map<boolean, { key: string; at: number; holds: boolean }>();
  private readonly listeners = new Set<() => void>();
  private readonly timer: Timer;
  private current: TransportState;
  private stopped = false;

  constructor(
    private readonly target: string,
    private readonly services: { allow: AllowList; scheduler: Scheduler; log: Logger },
    private readonly system: System = { ...routes, networkInterfaces },
  ) {
    this.timer = services.scheduler.timer(() => this.check());
    this.current = this.describe();
  }

  async start(): Promise<void> {
    await this.check();
    if (this.outage) this.services.log.warn(this.outage);
  }

  stop(): void {
    this.stopped = true;
    this.timer.cancel();
  }

  state(): TransportState {
    return this.current;
  }

  /** Why nothing may be sent, or undefined if the interface is usable. */
  get outage(): string | undefined {
    return this.current.state === 'down' ? (this.current.message ?? undefined) : undefined;
  }

  get addresses(): string[] {
    return this.outage ? [] : this.sources.map(({ address }) => address);
  }

  /** Called when the addresses or their routes have changed. */
  onChange(listener: () => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  sourceFor(host: string): string | undefined {
    return this.addresses.find((address) => isV6(address) === isV6(host));
  }

  refusal(host: string): string | undefined {
    const { iface, outage, target } = this;
    if (!iface || outage) return outage;
    const source = this.sources.find(({ address }) => isV6(address) === isV6(host));
    if (!source) return `${target} (net.bind) has no IPv${isV6(host) ? 6 : 4} address`;
    const isReached =
      source.internet === 'by-rule'
        ? !iface.foreignSubnets.some((subnet) => inSubnet(host, subnet))
        : iface.addresses.includes(this.system.defaultSource(host) ?? '');
    return isReached ? undefined : `the route to ${host} is not through ${iface.name} (net.bind)`;
  }

  /** Like `refusal`, but the answer is cached until the next check. */
  permits(host: string): boolean {
    let isAllowed = this.cache.get(host);
    if (isAllowed === undefined) {
      isAllowed = this.refusal(host) === undefined;
      if (this.cache.size < MAX_CACHED_HOSTS) this.cache.set(host, isAllowed);
    }
    return isAllowed;
  }

  private async check(): Promise<void> {
    // If the interfaces cannot be read, as when file descriptors have run out, ours counts as down.
    const { iface, sources = [] } = await this.readInterface().catch((): InterfaceState => ({}));
    if (this.stopped) return;
    this.timer.force(CHECK_MS);
    const isSame = JSON.stringify(sources) === JSON.stringify(this.sources);
    const wasDown = this.outage !== undefined;
    [this.iface, this.sources] = [iface, sources];
    this.cache.clear();
    if (isSame) return;
    this.current = this.describe();
    if (!this.outage) this.services.log.info(this.current.message ?? '');
    else if (!wasDown) this.services.log.warn(this.outage);
    for (const listener of [...this.listeners]) listener();
  }

  private async readInterface(): Promise<InterfaceState> {
    const iface = findInterface(this.target, this.system.networkInterfaces());
    if (!iface) return {};
    // The address in use is kept while it exists, since IPv6 adds a temporary one every day.
    const kept = this.sources.map(({ address }) => address);
    const candidates = [
      ...kept.filter((address) => iface.usable.includes(address)),
      ...iface.usable.filter((address) => kept.includes(address) || this.system.canBind(address)),
    ];
    const sources: Source[] = [];
    for (const v6 of [false, true]) {
      const address = candidates.find((each) => isV6(each) === v6);
      if (address) sources.push({ address, internet: await this.findRoute(address, iface) });
    }
    return { iface, sources };
  }

  private async findRoute(address: string, iface: BoundInterface): Promise<Source['internet']> {
    const { system, services } = this;
    if (services.allow.loopbackOnly) return 'unreachable';
    const v6 = isV6(address);
    const host = routes.anyPublicHost(v6);
    const defaultAddress = system.defaultSource(host);
    if (iface.addresses.includes(defaultAddress ?? '')) return 'by-route';
    const [key, at] = [`${address} ${iface.name}`, services.scheduler.now()];
    let rule = this.rules.get(v6);
    const isIdle = !rule?.holds && this.sources.some(({ internet }) => internet === 'by-route');
    if (rule?.key !== key || at - rule.at >= (isIdle ? IDLE_RULE_CHECK_MS : RULE_CHECK_MS)) {
      rule = { key, at, holds: (await system.deviceFrom(address, host)) === iface.name };
      this.rules.set(v6, rule);
    }
    if (rule.holds) return 'by-rule';
    return defaultAddress ? 'elsewhere' : 'unreachable';
  }

  private describe(): TransportState {
    const { iface, sources, target } = this;
    const down = (message: string, advice: string): TransportState => ({
      state: 'down',
      message: `${message}, so nothing is sent`,
      advice,
      host: null,
    });
    if (!iface || !sources[0]) {
      return down(`${target} (net.bind) is down or absent`, 'bring it up, or correct net.bind');
    }
    const ways = new Set(sources.map(({ internet }) => internet));
    const isBypassed = ways.has('elsewhere') && !ways.has('by-route') && !ways.has('by-rule');
    // With net.allow set, the user may want only a private network and not the internet.
    if (isBypassed && this.services.allow.allowsAll) {
      return down(
        `the route to the internet is not through ${iface.name} (net.bind)`,
        `give ${iface.name} the default route, or add a routing rule for ${sources[0].address}`,
      );
    }
    const addresses = sources.map(({ address }) => address);
    const message = `bound to ${iface.name} (${addresses.join(', ')})`;
    return { state: 'up', message, advice: null, host: sources[0].address };
  }
}
