import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runBoojum } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { appFiles, clientsText, configText, newSigner } from '../../support/packages.js';
import { freePort } from '../../support/ports.js';
import { until } from '../../support/process.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const fails = (words) => ({ code: 1, stderr: expect.stringContaining(words) });
const prints = (words) => ({ code: 0, stdout: expect.stringContaining(words) });

/** Its page, its verb and its setting. The word comes through an ES module, then a CommonJS one. */
const wordy = (word) => ({
  'package.json': '{"type":"module"}',
  'lib/word.cjs': `module.exports = '${word}';`,
  'lib/word.js': `export { default } from './word.cjs';`,
  'lib/module.js': `
    import { Command, ContainerModule, setting, Webapp } from 'boojum/api';
    import word from './word.js';
    export const settings = { n: setting.integer('hello.n', { default: 1, min: 0, max: 9, help: '' }) };
    export default new ContainerModule(({ bind }) => {
      bind(Webapp).toConstantValue({ name: 'hello', handle: (_, response) => void response.end(word) });
      bind(Command).toConstantValue({ name: 'greet', description: 'says a word', run: (args, { print }) => print([word, ...args].join('|')) });
    });`,
});
const MODULE = { module: 'lib/module.js' };

test('with no router running, the commands work on the files', async () => {
  const home = join(tempDir(), 'new');
  const signer = await newSigner();
  const site = await httpServer(() =>
    signer.pack({ ...MODULE, version: '2', ...update }, wordy('two')),
  );
  const update = { 'updateURL.su3': `${site.url}/hello.su3` };
  const cwd = writeTree(tempDir(), {
    'a.su3': await signer.pack({ ...MODULE, ...update }, wordy('one')),
  });
  const boojum = (...args) => runBoojum(args, { home, cwd });

  expect(await boojum('plugin', 'trust', signer.keyPath)).toMatchObject(
    fails('is not a certificate'),
  );
  expect(await boojum('plugin', 'trust', signer.certificate)).toMatchObject(
    prints('trusted me@example.org'),
  );
  expect(await boojum('plugin', 'install', 'a.su3')).toMatchObject({
    ...prints('installed hello 1'),
    stderr: expect.stringContaining('full rights'),
  });
  expect(await boojum('greet', 'a b', '--loud')).toMatchObject(prints('one|a b|--loud'));
  expect(await boojum('config', 'set', 'hello.n', '10')).toMatchObject(fails('from 0 to 9'));
  expect(await boojum('plugin', 'update')).toMatchObject(prints('updated hello from 1 to 2'));
  expect(await boojum('plugin', 'update', 'hello')).toMatchObject(prints('hello 2 is up to date'));
  expect(await boojum('--help')).toMatchObject(prints('says a word'));
  await boojum('plugin', 'stop', 'hello');
  expect((await boojum('plugin', 'list')).stdout).toMatch(/^hello +2 +off +me@example.org/m);
  expect(await boojum('greet')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('unknown command'),
  });
  await boojum('plugin', 'remove', 'hello');
  expect(await boojum('config', 'check')).toMatchObject(prints('no problems'));
});

test('an unsigned folder installs with the flag, and its nested imports are new each time', async () => {
  const service = await startService();
  const folder = writeTree(tempDir(), {
    'plugin.config': configText({ name: 'hello', version: 1, ...MODULE }),
  });
  expect(await service.run(['plugin', 'install', folder])).toMatchObject(fails('--unsigned'));
  for (const word of ['one', 'two']) {
    await service.cli('plugin', 'install', '--unsigned', writeTree(folder, wordy(word)));
    expect(await (await service.fetch('hello/')).text()).toBe(word);
  }
  for (const [path, body] of [
    ['/plugins/offered', { ticket: folder }],
    ['/plugins', { url: `file://${folder}` }],
    ['/plugins/upload', await (await newSigner()).pack({ version: '2' })],
  ]) {
    expect((await service.request('POST', path, body)).status).toBe(400);
  }
});

test('webapps follow webapps.config, and their plugin, behind the login', async () => {
  const home = writeTree(tempDir(), {
    'plugins/p/plugin.config': 'name=p\nversion=1',
    'plugins/p/console/webapps.config':
      'webapps.site.classpath=$PLUGIN/more\nwebapps.spare.startOnLoad=False',
    'plugins/p/console/webapps/site/index.html': 'front',
    'plugins/p/console/webapps/site/.hidden': 'secret',
    'plugins/p/console/webapps/spare/index.html': 'spare',
    'plugins/p/more/a b.css': 'style',
    'my theme/index.html': 'themed',
  });
  const service = await startService({ home });
  const get = async (path) => {
    const response = await service.fetch(path);
    return response.ok ? response.text() : response.status;
  };
  const paths = [
    'site/',
    'site/a%20b.css',
    'site/.hidden',
    'site/..%2f..%2fwebapps.config',
    'spare/',
  ];
  expect(await Promise.all(paths.map(get))).toEqual(['front', 'style', 404, 404, 404]);
  expect((await fetch(new URL('site/', service.url))).status).toBe(401);

  writeTree(home, {
    'webapps.config': 'webapps.site.classpath="$CONFIG/my theme"\nwebapps.spare.startOnLoad=true',
  });
  await until('the edit', async () => (await get('spare/')) === 'spare');
  expect(await get('site/')).toBe('themed');
  await service.api('PUT', '/settings/webapps.site.startOnLoad', { value: false });
  expect(await get('site/')).toBe(404);
  await service.api('POST', '/plugins/p/stop');
  expect(await get('spare/')).toBe(404);
});

test('apps start and stop from the command line, and the log shows what failed', async () => {
  const home = writeTree(tempDir(), {
    'clients.config.d/a.config': clientsText({ main: 'bad.mjs', name: 'bad', startOnLoad: false }),
    'bad.mjs': 'export function main() { throw new Error("boom"); }',
    'plugins/wild/plugin.config': 'name=wild\nversion=1',
    'plugins/wild/clients.config': appFiles('')['clients.config'],
    'plugins/wild/lib/app.mjs': appFiles('setTimeout(() => { throw new Error("stray"); }, 50)')[
      'lib/app.mjs'
    ],
  });
  const service = await startService({ home, set: { 'tracker-server.port': await freePort() } });
  expect(await service.cli('clients', 'start', 'tracker-server')).toBe(
    'tracker-server is running\n',
  );
  expect(await service.run(['clients', 'start', 'bad'])).toMatchObject(fails('boom'));
  expect((await service.request('POST', '/clients/ghost/stop')).status).toBe(404);
  await service.api('POST', '/clients/snark/stop');
  await until(
    'the plugin to fail',
    async () => (await service.api('GET', '/plugins/wild')).error === 'stray',
  );
  const rows = (await service.cli('clients'))
    .split('\n')
    .map((line) => line.split(/ +/, 2).join(' '));
  expect(rows).toEqual([
    'NAME STATE',
    'snark stopped',
    'console running',
    'tracker-server running',
    'bad failed',
    '',
  ]);
  expect(await service.cli('logs')).toContain('the wild plugin failed, and is stopped: stray');
  expect((await service.request('POST', '/plugins/snark/stop')).status).toBe(409);
  expect(await service.cli('clients', 'stop', 'console')).toBe('console is stopping\n');
  await until('the console to go', () => !fs.existsSync(join(home, 'console.json')));
});

test('an update that ends the process as it starts is rolled back at the next start', async () => {
  const service = await startService();
  const signer = await newSigner({ home: service.home });
  await service.api('POST', '/plugins/upload', await signer.pack());
  const deadly = await signer.pack(
    { version: '2' },
    appFiles("process.kill(process.pid, 'SIGKILL')"),
  );
  await expect(service.api('POST', '/plugins/upload', deadly)).rejects.toThrow();
  await service.restart();
  expect(await service.api('GET', '/plugins/hello')).toMatchObject({
    version: '1',
    state: 'running',
  });
  expect(service.child.stderr).toContain('an update of hello was starting, so that is rolled back');
});
