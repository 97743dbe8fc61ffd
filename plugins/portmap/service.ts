import { Extensions, inject, injectable, IP_NETWORK, ListeningPort } from 'boojum/api';
import { LocalNetwork, Logger, PluginContext, Scheduler, Settings, transportFor } from 'boojum/api';
import type { Disposable, Lifecycle } from 'boojum/api';
import { unmapped, type MappingStatus, type Method } from './gateway.js';
import { Keeper } from './keeper.js';
import { natPmp } from './nat-pmp.js';
import { settings } from './settings.js';

/** How long the service, and a command such as `get`, wait for the mappings to be removed. */
const [SERVICE_REMOVAL_MS, COMMAND_REMOVAL_MS] = [2000, 500];

const upnp: Method = {
  name: 'UPnP',
  discover: async (around, signal) =>
    (await import('./upnp/discovery.js')).discover(around, signal),
};

/** Keeps the peer port forwarded for as long as snark listens on it. No other port ever is. */
@injectable()
export class PortMapping implements Lifecycle {
  private keeper: Keeper | undefined;
  private watch: Disposable | undefined;
  private readonly methods: Method[];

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
            network === IP_NETWORK ? this.keep(port, lans) : undefined,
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
    return this.keeper?.status ?? unmapped('off', `port mapping is off, since ${whyOff}`);
  }

  private keep(port: number, lans: LocalNetwork): Disposable {
    const { config, methods, scheduler, log } = this;
    const transport = transportFor(this.extensions, IP_NETWORK);
    const keeper = (this.keeper = new Keeper(port, {
      findLan: () => lans.find(config.get(settings.gateway)),
      leaseSeconds: config.get(settings.leaseSeconds),
      methods,
      transport,
      scheduler,
      log,
    }));
    const watch = transport.onUp?.(() => keeper.hurry());
    return {
      dispose: async () => {
        if (this.keeper === keeper) this.keeper = undefined;
        await watch?.dispose();
        await keeper.stop(this.context.service ? SERVICE_REMOVAL_MS : COMMAND_REMOVAL_MS);
      },
    };
  }
}
