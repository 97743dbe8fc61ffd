import { BlockSource, ContainerModule, PeerSource } from 'boojum/api';
import { WebSeedSource } from './source.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(WebSeedSource).toSelf();
  bind(BlockSource).toService(WebSeedSource);
  bind(PeerSource).toService(WebSeedSource);
});
