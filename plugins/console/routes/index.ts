import type { ResolutionContext } from 'inversify';
import { Clients, Extensions, PluginContext } from '../../../core/api/index.js';
import { Plugins, Saver, Scheduler, Settings } from '../../../core/api/index.js';
import { Session } from '../../snark/api/index.js';
import { TorrentMaker } from '../../storage/api/index.js';
import type { ApiRoutes } from '../api/index.js';
import type { Services } from './services.js';

/** The console's own API, which comes by the same extension point as any plugin's. */
export function builtInRoutes(container: ResolutionContext): ApiRoutes {
  const services: Services = {
    home: container.get(PluginContext).home,
    session: container.get(Session),
    config: container.get(Settings),
    extensions: container.get(Extensions),
    scheduler: container.get(Scheduler),
    clients: container.get(Clients),
    plugins: container.get(Plugins),
    saver: container.get(Saver),
    maker: () => container.get(TorrentMaker, { optional: true }),
  };
  return { routes: async () => (await import('./all.js')).allRoutes(services) };
}
