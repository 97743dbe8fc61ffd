import { inject, injectable } from 'inversify';
import { Extensions, Logger, NetworkClosure, Scheduler, Settings } from '../../core/api/index.js';
import type { Lifecycle } from '../../core/api/index.js';
import { IP_NETWORK } from '../snark/api/index.js';
import type { DatagramUser, EncryptionMode, Group, PeerAddress } from '../snark/api/index.js';
import type { LocalNetwork } from './api/index.js';
import { isThisMachine } from './api/local-services.js';
import { Binding } from './bind/binding.js';
import { DirectRoute } from './direct-route.js';
import { Gate } from './gate.js';
import { findLan } from './lan.js';
import { joinGroup } from './multicast.js';
import { OpenSockets } from './open-sockets.js';
import { ProxyRoute } from './proxy/proxy-route.js';
import { RoutedTransport } from './routed-transport.js';
import { settings } from './settings.js';

/** The ordinary internet, as net.allow, net.bind and net.proxy have it. */
@injectable()
export class IpTransport extends RoutedTransport implements Lifecycle {
  /** For services on this machine. Its sockets are its own, so net.bind does not cut them. */
  readonly loopback: RoutedTransport;
  readonly localNetwork: LocalNetwork;
  private readonly gate: Gate;
  private readonly loopbackGate: Gate;
  private readonly proxy: ProxyRoute | undefined;

  constructor(
    @inject(Settings) private readonly config: Settings,
    @inject(Logger) log: Logger,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Extensions) extensions: Extensions,
  ) {
    const [allow, target] = [config.get(settings.allow), config.get(settings.bind)];
    const closure = new NetworkClosure(extensions, IP_NETWORK);
    const around = { allow, closure, scheduler, log, sockets: new OpenSockets() };
    const gate = new Gate(around, target ? new Binding(target, around) : 'anywhere');
    const inward = new Gate(around, 'loopback');
    const direct = new DirectRoute(gate, config.get(settings.dns));
    const url = config.get(settings.proxy);
    const proxy =
      url && new ProxyRoute(url, isThisMachine(url.host) ? new DirectRoute(inward) : direct, gate);
    super(proxy ?? direct, proxy ? inward : gate);

    this.gate = gate;
    this.proxy = proxy;
    this.loopbackGate = new Gate({ ...around, sockets: new OpenSockets() }, 'loopback');
    this.loopback = new RoutedTransport(new DirectRoute(this.loopbackGate), this.loopbackGate);
    const whyClosed = proxy ? 'net.proxy is set' : whyNoNeighbours(gate);
    this.localNetwork = {
      whyClosed,
      find: (gateway) =>
        whyClosed ? Promise.reject(new Error(whyClosed)) : findLan(gate, gateway),
    };
  }

  get encryption(): EncryptionMode {
    return this.config.get(settings.encryption);
  }

  async start(): Promise<void> {
    const { binding, closure, sockets } = this.gate;
    closure.onChange(() => {
      for (const gate of closure.reason ? [this.gate, this.loopbackGate] : [])
        gate.sockets.cutExchanges(new Error(closure.reason?.message));
      this.proxy?.start();
    });
    await binding?.start();
    binding?.onChange(() => {
      sockets.cutExchanges(new Error(binding.outage ?? 'the address of net.bind has changed'));
      this.proxy?.start();
    });
    this.proxy?.start();
  }

  stop(): void {
    this.gate.binding?.stop();
    this.proxy?.stop();
    this.gate.sockets.stop();
    this.loopbackGate.sockets.stop();
  }

  async joinGroup(group: PeerAddress, receive: DatagramUser['message']): Promise<Group> {
    const { whyClosed } = this.localNetwork;
    if (whyClosed) throw new Error(`${whyClosed}, so multicast is off`);
    return joinGroup(group, receive, this.gate);
  }
}

const whyNoNeighbours = (gate: Gate): string | undefined =>
  gate.loopbackOnly ? 'net.allow is loopback only' : undefined;
