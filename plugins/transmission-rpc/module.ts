import { ContainerModule } from 'inversify';
import { Clients, Extensions, Lifecycle, Logger, PluginContext } from '../../core/api/index.js';
import { Plugins, Saver, Scheduler, Settings } from '../../core/api/index.js';
import { Session } from '../snark/api/index.js';
import { RpcPlugin } from './plugin.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(Lifecycle).toDynamicValue(
    (container) =>
      new RpcPlugin({
        context: container.get(PluginContext),
        session: container.get(Session),
        config: container.get(Settings),
        extensions: container.get(Extensions),
        scheduler: container.get(Scheduler),
        clients: container.get(Clients),
        plugins: container.get(Plugins),
        log: container.get(Logger),
        saver: container.get(Saver),
      }),
  );
});
