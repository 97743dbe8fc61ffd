import { Clients, ContainerModule, Extensions, Lifecycle, Logger, PluginContext } from 'boojum/api';
import { Plugins, Saver, Scheduler, Session, SessionSettings, Settings } from 'boojum/api';
import { Webapp } from 'boojum/api';
import type { Services } from './call.js';
import type { RpcEndpoint } from './endpoint.js';

export { settings } from './settings.js';

/** Imports the rest of the plugin at the first request, so that it costs nothing while unused. */
class RpcPlugin implements Lifecycle {
  private endpoint: Promise<RpcEndpoint> | undefined;

  constructor(private readonly services: Services) {}

  start(): void {
    const { services } = this;
    services.extensions.contribute(Webapp, {
      name: 'transmission',
      admits: 'password',
      unlisted: true,
      handle: async (request, response) => {
        this.endpoint ??= import('./endpoint.js').then(({ RpcEndpoint }) =>
          RpcEndpoint.open(services),
        );
        await (await this.endpoint).handle(request, response);
      },
    });
  }

  async stop(): Promise<void> {
    await (await this.endpoint)?.close();
  }
}

export default new ContainerModule(({ bind }) => {
  bind(Lifecycle).toDynamicValue(
    (container) =>
      new RpcPlugin({
        context: container.get(PluginContext),
        session: container.get(Session),
        config: container.get(Settings),
        snark: container.get(SessionSettings),
        extensions: container.get(Extensions),
        scheduler: container.get(Scheduler),
        clients: container.get(Clients),
        plugins: container.get(Plugins),
        log: container.get(Logger),
        saver: container.get(Saver),
      }),
  );
});
