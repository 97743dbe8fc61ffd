import { ApiRoutes, ContainerModule, Lifecycle } from 'boojum/api';
import { portmapRoutes } from './routes.js';
import { PortMapping } from './service.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(PortMapping).toSelf();
  bind(Lifecycle).toService(PortMapping);
  bind(ApiRoutes).toResolvedValue(portmapRoutes, [PortMapping]);
});
