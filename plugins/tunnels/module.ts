import { ApiRoutes, Command, ContainerModule, Lifecycle } from 'boojum/api';
import { command } from './command.js';
import { tunnelRoutes } from './routes.js';
import { Tunnels } from './tunnels.js';

export async function check(home: string): Promise<string[]> {
  return (await import('./config/check.js')).checkTunnels(home);
}

export default new ContainerModule(({ bind }) => {
  bind(Tunnels).toSelf();
  bind(Lifecycle).toService(Tunnels);
  bind(ApiRoutes).toResolvedValue(tunnelRoutes, [Tunnels]);
  bind(Command).toConstantValue(command);
});
