import { ContainerModule } from 'inversify';
import { Extensions, Lifecycle, Logger, NetworkClosure } from '../../core/api/index.js';
import { Scheduler, Settings } from '../../core/api/index.js';
import { I2P_NETWORK } from '../snark/api/index.js';
import { I2pSites, Sam, TunnelSockets } from './api/index.js';
import { I2pPlugin } from './plugin.js';
import { SamClient } from './sam/client.js';
import { bridgeOf } from './settings.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(SamClient).toResolvedValue(
    (config: Settings, scheduler: Scheduler, log: Logger, extensions: Extensions) => {
      const closure = new NetworkClosure(extensions, I2P_NETWORK);
      return new SamClient({ config, scheduler, log, closure, bridge: () => bridgeOf(config) });
    },
    [Settings, Scheduler, Logger, Extensions],
  );
  bind(Sam).toService(SamClient);
  bind(TunnelSockets).toResolvedValue(({ sockets }: SamClient) => sockets, [SamClient]);
  bind(I2pPlugin).toSelf();
  bind(I2pSites).toService(I2pPlugin);
  bind(Lifecycle).toService(I2pPlugin);
});
