import { inject, injectable } from 'inversify';
import { Extensions, Logger, NetworkClosure, Scheduler, Settings } from '../../core/api/index.js';
import type { Lifecycle } from '../../core/api/index.js';
import { IP_NETWORK } from '../snark/api/index.js';
import { Carrier, type LocalNetwork } from './api/index.js';
import { isThisMachine } from './api/local-services.js';
import { Binding } from './bind/binding.js';
import { Carriers } from './carriers.js';
import { DirectTransport } from './direct-transport.js';
import { HostPolicy } from './host-policy.js';
import type { IpTransport } from './ip-transport.js';
import { findLan } from './lan.js';
import { OpenSockets } from './open-sockets.js';
import { ProxyTransport } from './proxy/proxy-transport.js';
import { settings } from './settings.js';
import { TcpCarrier } from './tcp/carrier.js';
import { UtpCarrier } from './utp/carrier.js';

/** Builds the internet's Transport from net.allow, net.bind and net.proxy, and adds its carriers. */
@injectable()
export class NetPlugin implements Lifecycle {
  readonly transport: IpTransport;
  /** For services on this machine. It has sockets of its own, so net.bind does not reset them. */
  readonly loopback: IpTransport;
  readonly localNetwork: LocalNetwork;
  private readonly policy: HostPolicy;
  private readonly loopbackPolicy: HostPolicy;
  private readonly proxy: ProxyTransport | undefined;
  private readonly utp: UtpCarrier;

  constructor(
    @inject(Settings) private readonly config: Settings,
    @inject(Logger) log: Logger,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Extensions) private readonly extensions: Extensions,
  ) {
    const [allow, target] = [config.get(settings.allow), config.get(settings.bind)];
    const closure = new NetworkClosure(extensions, IP_NETWORK);
    const services = { allow, closure, extensions, scheduler, log, sockets: new OpenSockets() };
    const policy = new HostPolicy(services, target ? new Binding(target, services) : 'anywhere');
    const peers = {
      carriers: new Carriers(extensions, scheduler, log),
      encryption: () => config.get(settings.encryption),
    };
    const direct = new DirectTransport(policy, config.get(settings.dns), peers);
    const url = config.get(settings.proxy);
    if (url) {
      const inbound = new HostPolicy(services, 'loopback');
      const toProxy = isThisMachine(url.host) ? new DirectTransport(inbound) : direct;
      this.proxy = new ProxyTransport(url, toProxy, policy, inbound, peers);
    }
    this.policy = policy;
    this.transport = this.proxy ?? direct;
    this.utp = new UtpCarrier({ sockets: this.transport, scheduler, log });
    this.loopbackPolicy = new HostPolicy({ ...services, sockets: new OpenSockets() }, 'loopback');
    this.loopback = new DirectTransport(this.loopbackPolicy);
    const whyClosed = this.transport.whyNoLan;
    this.localNetwork = {
      whyClosed,
      find: (gateway) =>
        whyClosed ? Promise.reject(new Error(whyClosed)) : findLan(policy, gateway),
    };
  }

  async start(): Promise<void> {
    this.contributeCarriers();
    const { binding, closure, sockets } = this.policy;
    closure.onChange(() => {
      for (const policy of closure.reason ? [this.policy, this.loopbackPolicy] : [])
        policy.sockets.resetConnections(new Error(closure.reason?.message));
      this.proxy?.server.start();
    });
    await binding?.start();
    binding?.onChange(() => {
      sockets.resetConnections(new Error(binding.outage ?? 'the address of net.bind has changed'));
      this.proxy?.server.start();
    });
    this.proxy?.server.start();
  }

  async stop(): Promise<void> {
    await this.utp.close();
    this.policy.binding?.stop();
    this.proxy?.server.stop();
    this.policy.sockets.stop();
    this.loopbackPolicy.sockets.stop();
  }

  private contributeCarriers(): void {
    const [useTcp, useUtp] = [this.config.get(settings.tcp), this.config.get(settings.utp)];
    if (!useTcp && !useUtp) {
      throw new Error(
        'net.tcp and net.utp are both false, so no peer can be reached; set one of them to true',
      );
    }
    if (useTcp) this.extensions.contribute(Carrier, new TcpCarrier(this.transport));
    if (useUtp) this.extensions.contribute(Carrier, this.utp);
  }
}
