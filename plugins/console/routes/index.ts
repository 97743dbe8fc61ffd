import type { ResolutionContext } from 'inversify';
import { Clients, Extensions, PluginContext } from '../../../core/api/index.js';
import { Plugins, Saver, Scheduler, Settings } from '../../../core/api/index.js';
import { Session, TorrentAction, TorrentOption } from '../../snark/api/index.js';
import { TorrentMaker } from '../../storage/api/index.js';
import type { ApiRoutes, Route } from '../api/index.js';
import type { Services } from './services.js';

/** The console's own routes. They are contributed to ApiRoutes, as any plugin's routes are. */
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
  // Some of these routes keep state, such as the torrents being created, so they are built only
  // once.
  let others: Route[] | undefined;
  return {
    async routes() {
      const { torrentRoutes, otherRoutes } = await import('./all.js');
      return [...torrentRoutes(services), ...(others ??= otherRoutes(services))];
    },
    onChange(listener) {
      const watches = [TorrentOption, TorrentAction].map((point) =>
        services.extensions.watch<unknown>(point, () => {
          listener();
          return { dispose: listener };
        }),
      );
      return {
        async dispose() {
          others = undefined;
          for (const watch of watches) await watch.dispose();
        },
      };
    },
  };
}
