// Node cannot tie a socket to a device, and on Linux a packet leaves by the route to its
// destination whatever its source address. So the route to each host is checked as well.
import { networkInterfaces } from 'node:os';
import {
  subscribe,
  type Disposable,
  type Logger,
  type Scheduler,
  type Timer,
} from '../../../core/api/index.js';
import type { TransportState } from '../../snark/api/index.js';
import type { AllowList } from '../allow-list.js';
import { findLink, inSubnet, isV6, type Interfaces, type Link } from './interfaces.js';
import * as routes from './routes.js';

const CHECK_MS = 250;
/** Asking about routing rules starts a process, so it is done less often. */
const RULE_CHECK_MS = 2000;
/** For a family that has no route, while the other has one. */
const IDLE_RULE_CHECK_MS = 60_000;
const MAX_VERDICTS = 4096;

/** An address that we send from, and how its packets would get to the internet. */
interface Source {
  address: string;
  internet: 'by-route' | 'by-rule' | 'elsewhere' | 'unreachable';
}

interface Survey {
  link?: Link;
  sources?: Source[];
}

/** What is asked of the operating system. */
export interface System extends Pick<typeof routes, 'naturalSource' | 'canBind' | 'deviceFrom'> {
  networkInterfaces(): Interfaces;
}

/** Follows the interface of net.bind, and knows which hosts are reached through it. */
export class Binding {
  private link: Link | undefined;
  /** At most one of each family. */
  private sources: Source[] = [];
  private readonly verdicts = new Map<string, boolean>();
  private readonly rules = new Map<boolean, { question: string; at: number; holds: boolean }>();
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

  /** Why nothing may be sent, if that is so. */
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
    const { link, outage, target } = this;
    if (!link || outage) return outage;
    const source = this.sources.find(({ address }) => isV6(address) === isV6(host));
    if (!source) return `${target} (net.bind) has no IPv${isV6(host) ? 6 : 4} address`;
    const isReached =
      source.internet === 'by-rule'
        ? !link.foreignSubnets.some((subnet) => inSubnet(host, subnet))
        : link.addresses.includes(this.system.naturalSource(host) ?? '');
    return isReached ? undefined : `the route to ${host} is not through ${link.name} (net.bind)`;
  }

  /** Like `refusal`, but an answer lasts until the next check. */
  permits(host: string): boolean {
    let verdict = this.verdicts.get(host);
    if (verdict === undefined) {
      verdict = this.refusal(host) === undefined;
      if (this.verdicts.size < MAX_VERDICTS) this.verdicts.set(host, verdict);
    }
    return verdict;
  }

  private async check(): Promise<void> {
    // What cannot be seen, as when file descriptors have run out, counts as down.
    const { link, sources = [] } = await this.survey().catch((): Survey => ({}));
    if (this.stopped) return;
    this.timer.force(CHECK_MS);
    const isSame = JSON.stringify(sources) === JSON.stringify(this.sources);
    const wasDown = this.outage !== undefined;
    [this.link, this.sources] = [link, sources];
    this.verdicts.clear();
    if (isSame) return;
    this.current = this.describe();
    if (!this.outage) this.services.log.info(this.current.message ?? '');
    else if (!wasDown) this.services.log.warn(this.outage);
    for (const listener of [...this.listeners]) listener();
  }

  private async survey(): Promise<Survey> {
    const link = findLink(this.target, this.system.networkInterfaces());
    if (!link) return {};
    // An address is kept while it lasts, since IPv6 adds a temporary one every day.
    const kept = this.sources.map(({ address }) => address);
    const candidates = [
      ...kept.filter((address) => link.usable.includes(address)),
      ...link.usable.filter((address) => kept.includes(address) || this.system.canBind(address)),
    ];
    const sources: Source[] = [];
    for (const v6 of [false, true]) {
      const address = candidates.find((each) => isV6(each) === v6);
      if (address) sources.push({ address, internet: await this.wayOut(address, link) });
    }
    return { link, sources };
  }

  private async wayOut(address: string, link: Link): Promise<Source['internet']> {
    const { system, services } = this;
    if (services.allow.loopbackOnly) return 'unreachable';
    const v6 = isV6(address);
    const host = routes.anyPublicHost(v6);
    const natural = system.naturalSource(host);
    if (link.addresses.includes(natural ?? '')) return 'by-route';
    const [question, at] = [`${address} ${link.name}`, services.scheduler.now()];
    let rule = this.rules.get(v6);
    const isIdle = !rule?.holds && this.sources.some(({ internet }) => internet === 'by-route');
    if (
      rule?.question !== question ||
      at - rule.at >= (isIdle ? IDLE_RULE_CHECK_MS : RULE_CHECK_MS)
    ) {
      rule = { question, at, holds: (await system.deviceFrom(address, host)) === link.name };
      this.rules.set(v6, rule);
    }
    if (rule.holds) return 'by-rule';
    return natural ? 'elsewhere' : 'unreachable';
  }

  private describe(): TransportState {
    const { link, sources, target } = this;
    const down = (message: string, advice: string): TransportState => ({
      state: 'down',
      message: `${message}, so nothing is sent`,
      advice,
      host: null,
    });
    if (!link || !sources[0]) {
      return down(`${target} (net.bind) is down or absent`, 'bring it up, or correct net.bind');
    }
    const ways = new Set(sources.map(({ internet }) => internet));
    const isBypassed = ways.has('elsewhere') && !ways.has('by-route') && !ways.has('by-rule');
    // With an allow list, the internet may not be what the user is after.
    if (isBypassed && this.services.allow.allowsAll) {
      return down(
        `the route to the internet is not through ${link.name} (net.bind)`,
        `give ${link.name} the default route, or add a routing rule for ${sources[0].address}`,
      );
    }
    const addresses = sources.map(({ address }) => address);
    const message = `bound to ${link.name} (${addresses.join(', ')})`;
    return { state: 'up', message, advice: null, host: sources[0].address };
  }
}
