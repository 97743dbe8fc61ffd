import { networkInterfaces } from 'node:os';
import { describeClosure } from '../../core/api/index.js';
import type {
  Disposable,
  Extensions,
  Logger,
  NetworkClosure,
  Scheduler,
} from '../../core/api/index.js';
import { closedState, hostScope, type TransportState } from '../snark/api/index.js';
import type { AllowList } from './allow-list.js';
import type { Binding } from './bind/binding.js';
import type { Interfaces } from './bind/interfaces.js';
import type { OpenSockets } from './open-sockets.js';

export const LOOPBACK_HOSTS = ['127.0.0.1', '::1'];

const isLoopback = (host: string): boolean => hostScope(host) === 'loopback';

export interface NetServices {
  allow: AllowList;
  closure: NetworkClosure;
  extensions: Extensions;
  sockets: OpenSockets;
  scheduler: Scheduler;
  log: Logger;
}

/** Decides which hosts a socket may talk to, and from which of our addresses. */
export class HostPolicy implements NetServices {
  readonly allow: AllowList;
  readonly closure: NetworkClosure;
  readonly extensions: Extensions;
  readonly sockets: OpenSockets;
  readonly scheduler: Scheduler;
  readonly log: Logger;
  readonly binding: Binding | undefined;

  constructor(
    services: NetServices,
    private readonly reach: 'anywhere' | 'loopback' | Binding,
  ) {
    ({
      allow: this.allow,
      closure: this.closure,
      extensions: this.extensions,
      sockets: this.sockets,
      scheduler: this.scheduler,
      log: this.log,
    } = services);
    this.binding = typeof reach === 'string' ? undefined : reach;
  }

  get loopbackOnly(): boolean {
    return this.reach === 'loopback' || this.allow.loopbackOnly;
  }

  /** Set while nothing may be sent: the network is closed, or net.bind's interface is down. */
  get outage(): TransportState | undefined {
    const { closure, binding } = this;
    if (closure.reason) return closedState(closure.reason);
    return binding?.outage ? binding.state() : undefined;
  }

  /** Called when an outage begins or ends, and when our addresses change. */
  onChange(listener: () => void): Disposable {
    const watches = [this.closure.onChange(listener), this.binding?.onChange(listener)];
    return {
      dispose() {
        for (const watch of watches) void watch?.dispose();
      },
    };
  }

  /** Why a host may not be contacted at this moment, or undefined if it may. */
  refusal(host: string): string | undefined {
    if (this.closure.reason) return describeClosure(this.closure.reason);
    if (!this.allow.permits(host)) return `net.allow does not include ${host}`;
    return this.isInReach(host) ? this.binding?.refusal(host) : `${host} is not this machine`;
  }

  /** Like `refusal`, but cheap enough to call for each datagram. */
  permits(host: string): boolean {
    return (
      !this.closure.reason &&
      this.allow.permits(host) &&
      this.isInReach(host) &&
      this.binding?.permits(host) !== false
    );
  }

  /** The address to contact a host from. Undefined leaves that to the system. */
  sourceFor(host: string): string | undefined {
    const refusal = this.refusal(host);
    if (refusal) throw new Error(refusal);
    return this.binding?.sourceFor(host);
  }

  /** The addresses to listen on. During an outage, listening on loopback reserves the port. */
  localHosts(): readonly string[] {
    if (this.closure.reason) return LOOPBACK_HOSTS;
    const bound = this.binding?.addresses.filter((host) => !this.loopbackOnly || isLoopback(host));
    if (bound?.length) return bound;
    return this.binding || this.loopbackOnly ? LOOPBACK_HOSTS : ['0.0.0.0', '::'];
  }

  /** The machine's interfaces, with the addresses that we may use. */
  interfaces(): Interfaces {
    const usable = this.closure.reason ? [] : this.binding?.addresses;
    return Object.fromEntries(
      Object.entries(networkInterfaces()).map(([name, addresses = []]) => [
        name,
        addresses.filter(({ address }) => usable?.includes(address) ?? true),
      ]),
    );
  }

  private isInReach(host: string): boolean {
    return this.reach !== 'loopback' || isLoopback(host);
  }
}
