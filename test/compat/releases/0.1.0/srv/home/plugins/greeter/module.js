import { ApiRoutes, Command, ContainerModule, route, Session, setting, Settings } from 'boojum/api';

export const settings = {
  word: setting.text('greeter.word', { default: 'Hello', live: true, help: 'What to say.' }),
};

export default new ContainerModule(({ bind }) => {
  bind(ApiRoutes).toDynamicValue((container) => ({
    routes: (z) => [
      route({
        method: 'GET',
        path: '/greeting',
        summary: 'A greeting',
        response: z.object({ word: z.string(), torrents: z.int() }),
        handle: () => ({
          word: container.get(Settings).get(settings.word),
          torrents: container.get(Session).torrents().length,
        }),
      }),
    ],
  }));
  bind(Command).toConstantValue({
    name: 'greet',
    description: 'print the greeting',
    run: async (args, { api, print }) => print((await api('GET', '/greeting')).word, ...args),
  });
});
