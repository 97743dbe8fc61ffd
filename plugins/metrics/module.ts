import { Clients, ContainerModule, Plugins, Session, TorrentListener, Webapp } from 'boojum/api';
import { textPage } from './text-page.js';

export default new ContainerModule(({ bind }) => {
  const events = { added: 0, finished: 0, error: 0, removed: 0 };
  bind(TorrentListener).toConstantValue(({ type }) => {
    if (type in events) events[type as keyof typeof events]++;
  });

  bind(Webapp).toDynamicValue((container) => {
    const sources = {
      session: container.get(Session),
      plugins: container.get(Plugins),
      clients: container.get(Clients),
      events,
    };
    return textPage({ name: 'metrics' }, async () => (await import('./scrape.js')).scrape(sources));
  });

  // A failed torrent or network does not make /health fail, since a restart would not fix it.
  bind(Webapp).toDynamicValue((container) => {
    const session = container.get(Session);
    return textPage({ name: 'health', admits: 'anyone' }, () =>
      session.running ? { text: 'up\n' } : { status: 503, text: 'down\n' },
    );
  });
});
