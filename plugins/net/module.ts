import { ContainerModule } from 'inversify';
import { Lifecycle } from '../../core/api/index.js';
import { Transport } from '../snark/api/index.js';
import { ConnectionSettings, LocalNetwork } from './api/index.js';
import { LoopbackTransport } from './api/local-services.js';
import { NetPlugin } from './plugin.js';
import { settings } from './settings.js';

export { settings };

export default new ContainerModule(({ bind }) => {
  bind(ConnectionSettings).toConstantValue(settings);
  bind(NetPlugin).toSelf();
  bind(Lifecycle).toService(NetPlugin);
  bind(LoopbackTransport).toResolvedValue((net: NetPlugin) => net.loopback, [NetPlugin]);
  bind(LocalNetwork).toResolvedValue((net: NetPlugin) => net.localNetwork, [NetPlugin]);
  bind(Transport).toResolvedValue((net: NetPlugin) => net.transport, [NetPlugin]);
});
