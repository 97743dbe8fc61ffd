import { Extensions, inject, injectable, IP_NETWORK, ListeningPort } from 'boojum/api';
import { LocalNetwork, Logger, PluginContext, Scheduler, Settings, transportFor } from 'boojum/api';
import type { Disposable, Lifecycle } from 'boojum/api';
import { unmapped, type MappingStatus, type MappingMethod } from './gateway.js';
import { PortForwarder } from './port-forwarder.js';
import { natPmp } from './nat-pmp.js';
import { settings } from './settings.js';

/** How long the service, and a command such as `get`, wait for the mappings to be removed. */
const [SERVICE_REMOVAL_MS, COMMAND_REMOVAL_MS] = [2000, 500];

const upnp: MappingMethod = {
  name: 'UPnP',
  discover: async (access, signal) =>
    (await import('./upnp/discovery.js')).discover(access, signal),
};

/** Keeps the peer port forwarded for as long as snark listens on it. No other port ever is. */
@injectable()
export class PortMapping implements Lifecycle {
  private forwarder: PortForwarder | undefined;
  private watch: Disposable | undefined;
  private readonly methods: MappingMethod[];

  constructor(
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Settings) private readonly config: Settings,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Logger) private readonly log: Logger,
    @inject(PluginContext) private readonly context: PluginContext,
  ) {
    this.methods = [
      ...(config.get(settings.natpmp) ? [natPmp] : []),
      ...(config.get(settings.upnp) ? [upnp] : []),
    ];
  }

  start(): void {
    if (this.methods.length === 0) return;
    const { extensions } = this;
    this.watch = extensions.watch(LocalNetwork, (lans) =>
      lans.whyClosed
        ? undefined
        : extensions.watch(ListeningPort, ({ network, port }) =>
            network === IP_NETWORK ? this.forward(port, lans) : undefined,
          ),
    );
  }

  async stop(): Promise<void> {
    await this.watch?.dispose();
  }

  status(): MappingStatus {
    const whyOff =
      this.methods.length === 0
        ? 'portmap.natpmp and portmap.upnp are false'
        : (this.extensions.all(LocalNetwork)[0]?.whyClosed ?? 'no peer port is open');
    return this.forwarder?.status ?? unmapped('off', `port mapping is off, since ${whyOff}`);
  }

  private forward(port: number, lans: LocalNetwork): Disposable {
    const { config, methods, scheduler, log } = this;
    const transport = transportFor(this.extensions, IP_NETWORK);
    const forwarder = (this.forwarder = new PortForwarder(port, {
      findLan: () => lans.find(config.get(settings.gateway)),
      leaseSeconds: config.get(settings.leaseSeconds),
      methods,
      transport,
      scheduler,
      log,
    }));
    const watch = transport.onUp?.(() => forwarder.retryNow());
    return {
      dispose: async () => {
        if (this.forwarder === forwarder) this.forwarder = undefined;
        await watch?.dispose();
        await forwarder.stop(this.context.service ? SERVICE_REMOVAL_MS : COMMAND_REMOVAL_MS);
      },
    };
  }
}
