// A plugin as a user would write it, signed and packed by the release.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBoojum } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { VERSION } from '../product.js';
import { INBOX } from './setup.js';

const MODULE = `import { ApiRoutes, Command, ContainerModule, route, Session, setting, Settings } from 'boojum/api';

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
`;

const pluginFiles = (version) => ({
  'plugin.config': `name=greeter
version=${version}
description=Greets the user
module=module.js
depends=snark>=${VERSION}
min-boojum-version=${VERSION}
`,
  'clients.config': 'clientApp.0.main=app.js\nclientApp.0.name=greeter\nclientApp.0.onBoot=true\n',
  'package.json': '{ "type": "module" }\n',
  'module.js': MODULE,
  'app.js': 'export default class {\n  startup() {}\n  shutdown() {}\n}\n',
  'console/webapps/greeter/index.html': `<p>Greeter ${version}</p>\n`,
  [`only-in-${version}.txt`]: 'An update removes this file.\n',
});

/** Leaves signer.crt, greeter-1.su3 and greeter-2.su3 in INBOX. The signer's key is thrown away. */
export async function packPlugin() {
  const plugin = (...args) => startBoojum(['plugin', ...args]).waitForSuccess();
  const keys = tempDir();
  await plugin('keygen', 'signer@example.org', '-o', keys);
  copyFileSync(join(keys, 'signer.crt'), join(INBOX, 'signer.crt'));
  for (const version of [1, 2]) {
    const dir = writeTree(tempDir(), pluginFiles(version));
    const su3 = join(INBOX, `greeter-${version}.su3`);
    await plugin('pack', dir, '--key', join(keys, 'signer.key'), '-o', su3);
  }
}
