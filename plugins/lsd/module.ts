import { ApiRoutes, ContainerModule, Lifecycle, PeerSource } from 'boojum/api';
import { LocalDiscovery } from './discovery.js';
import { MulticastMembership } from './membership.js';
import { lsdRoutes } from './routes.js';

export default new ContainerModule(({ bind }) => {
  bind(LocalDiscovery).toSelf();
  bind(PeerSource).toService(LocalDiscovery);
  bind(Lifecycle).to(MulticastMembership);
  bind(ApiRoutes).toResolvedValue(lsdRoutes, [LocalDiscovery]);
});
