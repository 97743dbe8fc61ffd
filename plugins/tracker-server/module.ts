import { ApiRoutes, ClientApp, ContainerModule } from 'boojum/api';
import { TrackerServerApp } from './app.js';
import { trackerRoutes } from './routes.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(TrackerServerApp).toSelf();
  bind(ClientApp).toService(TrackerServerApp);
  bind(ApiRoutes).toResolvedValue(trackerRoutes, [TrackerServerApp]);
});
