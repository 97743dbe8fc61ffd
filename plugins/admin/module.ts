import { ContainerModule } from 'inversify';
import { Clients, Extensions, Plugins, Scheduler } from '../../core/api/index.js';
import { ApiRoutes } from '../console/api/index.js';

export default new ContainerModule(({ bind }) => {
  bind(ApiRoutes).toDynamicValue((container): ApiRoutes => {
    const [clients, plugins] = [container.get(Clients), container.get(Plugins)];
    const context = { extensions: container.get(Extensions), scheduler: container.get(Scheduler) };
    return {
      routes: async () => (await import('./routes.js')).adminRoutes(clients, plugins, context),
    };
  });
});
