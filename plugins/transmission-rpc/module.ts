import { Clients, ContainerModule, Extensions, Lifecycle, Logger, PluginContext } from 'boojum/api';
import { Plugins, Saver, Scheduler, Session, SessionSettings, Settings } from 'boojum/api';
import { RpcPlugin } from './plugin.js';

export { settings } from './settings.js';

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
