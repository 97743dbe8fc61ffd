// An installed plugin that declares an option of each kind and an action, and keeps data with torrents.
import { tempDir, writeTree } from './data.js';
import { configText } from './packages.js';
import { startService } from './service.js';

const MODULE = `
  import { ApiRoutes, ContainerModule, route, Session, TorrentAction, TorrentOption } from 'boojum/api';

  const option = (name, label, rest) => ({ key: 'tagger.' + name, label, help: 'sets its ' + label, ...rest });
  const colour = option('colour', 'Colour', { kind: 'choice', choices: ['red', 'green'], default: 'red' });
  const options = [
    colour,
    option('note', 'Note', { kind: 'text', default: '' }),
    option('tags', 'Tags', { kind: 'list', default: [], flag: 'tag' }),
    option('shown', 'Shown', { kind: 'boolean', default: true }),
    option('maxAge', 'Age', { kind: 'number', default: null, integer: true, max: 99 }),
    option('layout', 'Layout', { kind: 'choice', choices: ['flat', 'deep'], default: 'deep', onlyWhenAdding: true }),
  ];

  export default new ContainerModule(({ bind }) => {
    for (const each of options) bind(TorrentOption).toConstantValue(each);
    bind(TorrentAction).toConstantValue({
      key: 'tagger.stamp',
      label: 'Stamp',
      help: 'note the colour of torrents',
      done: 'stamped',
      run: (torrent) =>
        torrent.setPluginData('tagger.stamps', [...(torrent.pluginData('tagger.stamps') ?? []), torrent.option(colour)]),
    });
    bind(ApiRoutes).toDynamicValue((container) => ({
      routes: () => [
        route({
          method: 'GET',
          path: '/stamps/:id',
          summary: 'The colours that were noted',
          handle: ({ params }) => container.get(Session).find(params.id).pluginData('tagger.stamps') ?? [],
        }),
      ],
    }));
  });`;

export function installTagger(service) {
  const config = { name: 'tagger', version: '1', module: 'module.mjs', depends: 'snark' };
  const dir = writeTree(tempDir(), { 'plugin.config': configText(config), 'module.mjs': MODULE });
  return service.cli('plugin', 'install', '--unsigned', dir);
}

export async function serviceWithTagger() {
  const service = await startService();
  await installTagger(service);
  return service;
}
