import { appendFile, mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Command, ContainerModule, ifMissing, inject, injectable, printable } from 'boojum/api';
import { PluginContext, setting, Settings, TorrentListener, Webapp } from 'boojum/api';

/** These settings are stored in %NAME%.config, and "boojum config" can change them. */
export const settings = {
  heading: setting.text('%NAME%.heading', {
    default: 'Finished downloads',
    live: true,
    help: 'The line above the list.',
  }),
};

@injectable()
class FinishedList {
  private readonly path: string;

  constructor(
    @inject(PluginContext) private readonly plugin: PluginContext,
    @inject(Settings) private readonly config: Settings,
  ) {
    // Files that a plugin creates in its own folder are kept when the plugin is updated.
    this.path = join(plugin.dir, 'data', 'finished.txt');
  }

  async add(name: string): Promise<void> {
    // One-off commands, such as "boojum get", load plugins too. Only the service may write here.
    if (!this.plugin.service) return;
    await mkdir(dirname(this.path), { recursive: true });
    await appendFile(this.path, `${printable(name)}\n`);
  }

  async lines(): Promise<string[]> {
    const text = (await readFile(this.path, 'utf8').catch(ifMissing)) ?? '';
    return [this.config.get(settings.heading), ...text.split('\n').filter(Boolean)];
  }
}

export default new ContainerModule(({ bind }) => {
  bind(FinishedList).toSelf();

  bind(TorrentListener).toDynamicValue((container) => {
    const list = container.get(FinishedList);
    return async (event) => {
      if (event.type === 'finished') await list.add(event.torrent.name);
    };
  });

  bind(Webapp).toDynamicValue((container) => {
    const list = container.get(FinishedList);
    return {
      name: '%NAME%',
      async handle(_request, response) {
        response.setHeader('Content-Type', 'text/plain; charset=utf-8');
        response.end((await list.lines()).join('\n'));
      },
    };
  });

  bind(Command).toDynamicValue((container) => {
    const list = container.get(FinishedList);
    return {
      name: '%NAME%',
      description: 'print the finished downloads',
      run: async (_args, context) => context.print(...(await list.lines())),
    };
  });
});
