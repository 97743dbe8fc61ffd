import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { Plugins } from '../../core/api/index.ts';
import { offerFolder, packFolder, trustSigner } from '../../core/plugins/packages/kit.ts';
import { openSigned } from '../../core/plugins/packages/open.ts';
import { PluginStore } from '../../core/plugins/plugin-store.ts';
import { listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { FakeClock } from '../support/fake-clock.js';
import { INSTALLED } from '../support/installed.js';
import { appFiles, clientsText, configText, newSigner, zipOf } from '../support/packages.js';
import { run } from '../support/process.js';
import { testRouter } from '../support/router.js';

/** Makes the file system die after that many changes, as in a crash. Returns what revives it. */
function crashAfter(changes) {
  const spies = ['rename', 'rm', 'cp', 'writeFile', 'mkdir', 'unlink'].map((name) => {
    const real = fs.promises[name];
    const dying = (...args) => (changes-- > 0 ? real(...args) : Promise.reject(new Error('crash')));
    return vi.spyOn(fs.promises, name).mockImplementation(dying);
  });
  syncBuiltinESMExports();
  return () => {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  };
}

let trace;
beforeEach(() => {
  trace = globalThis.trace = [];
});

async function setUp(options) {
  const home = writeTree(tempDir(), { 'clients.config': '' });
  const signer = await newSigner({ home });
  const boot = (more) => testRouter({ home, service: true, only: [], ...more });
  const router = await boot(options);
  const plugins = router.get(Plugins);
  const install = async (keys, files) => plugins.install(await signer.pack(keys, files));
  const dir = join(home, 'plugins', 'hello');
  return { home, dir, signer, router, plugins, install, boot };
}

const saying = (word) =>
  appFiles(`trace.push('${word} ' + args)`, {
    args: 'up',
    stopargs: 'down',
    uninstallargs: 'gone',
  });
const read = (dir, path) => fs.readFileSync(join(dir, path), 'utf8');

describe('a package is refused, and nothing changes, if it', () => {
  const patched =
    (at, byte) =>
    async ({ pack }) =>
      Buffer.from(await pack()).fill(byte, at, at + 1);
  const holding =
    (files) =>
    ({ pack }) =>
      pack({}, files);
  const stating =
    (keys) =>
    ({ pack }) =>
      pack(keys);
  /** The zip library will not write such a name, so it is put in afterwards. */
  const withPath =
    (path) =>
    async ({ name, sign }) => {
      const stand = 'X'.repeat(path.length);
      const config = configText({ name: 'hello', version: 1, signer: name });
      const zip = await zipOf({ 'plugin.config': config, [stand]: 'x' });
      return sign(Buffer.from(zip.toString('latin1').replaceAll(stand, path), 'latin1'));
    };

  test.each([
    ['is empty', () => Buffer.alloc(0), 'it is empty'],
    ['is a web page', () => Buffer.from('<!doctype html>'), 'it is a web page'],
    ['is a bare zip', () => zipOf({ a: 'b' }), 'a zip file with no signature'],
    ['is cut short', async ({ pack }) => (await pack()).subarray(0, -1), 'it is cut short'],
    ['is altered', patched(90, 0xaa), 'its signature is bad'],
    ['has a DSA signature', patched(9, 0), 'only RSA and ECDSA'],
    ['is a router update', patched(27, 1), 'not of a plugin'],
    [
      'has an unknown signer',
      async () => (await newSigner({ name: 'who' })).pack(),
      'who, is not trusted',
    ],
    ["borrows a signer's name", async () => (await newSigner()).pack(), 'its signature is bad'],
    ['names another signer inside', stating({ signer: 'you' }), 'its plugin.config has "you"'],
    ['holds no zip', ({ sign }) => sign(Buffer.from('junk')), 'its zip is damaged'],
    ['has no plugin.config', async ({ sign }) => sign(await zipOf({ a: '' })), 'no plugin.config'],
    ['climbs out', withPath('lib/../../x.js'), "lies outside the plugin's folder"],
    ['climbs out as on Windows', withPath('..\\x.js'), "lies outside the plugin's folder"],
    ['has an absolute path', withPath('/absolute/x.js'), "lies outside the plugin's folder"],
    ['holds a link', holding({ l: { data: '..', mode: 0o120777 } }), 'l is a link'],
    ['holds a file twice', holding({ 'a.js': '', 'A.js': '' }), 'a.js twice'],
    ['holds a file as a folder', holding({ a: '', 'a/b': '' }), 'both a file and a folder'],
    ['is too large', ({ sign }) => sign(Buffer.alloc(MiB)), 'over the limit of 1.0 MiB'],
    [
      'unpacks too large',
      holding({ zeros: Buffer.alloc(5 * MiB) }),
      'unpacked, it is over the limit',
    ],
    ['holds a jar', holding({ 'lib/a.jar.pack': '' }), 'a Java plugin (lib/a.jar.pack)'],
    [
      'runs a Java class',
      holding({ 'clients.config': clientsText({ main: 'a.b.Main' }) }),
      'a Java plugin',
    ],
    ['needs Java', stating({ 'min-java-version': '1.8' }), 'a Java plugin'],
    ['has a path for a name', stating({ name: '../x' }), 'use letters, digits'],
    ['has the name of a built-in', stating({ name: 'Snark' }), 'snark is a built-in plugin'],
    ['has a reserved name', stating({ name: 'router' }), 'it is reserved'],
    ['would own i2ptunnel.config', stating({ name: 'i2ptunnel' }), 'it is reserved'],
    ['lacks its module', stating({ module: 'lib/m.js' }), 'lib/m.js, is missing'],
    ['needs a later Boojum', stating({ 'min-boojum-version': '99' }), 'needs Boojum 99 or later'],
    [
      'needs an earlier one',
      stating({ 'max-i2p-version': '0.0.1' }),
      'needs Boojum 0.0.1 or earlier',
    ],
    ['lacks a dependency', stating({ depends: 'ghost' }), 'no plugin named ghost'],
    ['needs a later dependency', stating({ depends: 'snark>=99' }), 'needs snark 99 or later'],
    ['depends on itself', stating({ depends: 'hello' }), 'hello > hello'],
    ['is only an update', stating({ 'update-only': true }), 'hello is not installed'],
  ])('%s', async (_, make, words) => {
    const { home, signer, plugins } = await setUp({
      service: false,
      set: { 'router.maxPluginSize': '1M' },
    });
    const before = listTree(home);
    await expect(plugins.install(await make(signer))).rejects.toThrow(words);
    expect(listTree(home)).toEqual(before);
  });

  test('has any one byte changed', async () => {
    const home = tempDir();
    const su3 = await (await newSigner({ home })).pack();
    await openSigned(su3, MiB, home, Date.now());
    await fc.assert(
      fc.asyncProperty(
        fc.nat(su3.length - 1),
        fc.integer({ min: 1, max: 255 }),
        async (at, mask) => {
          const changed = Buffer.from(su3).fill(su3[at] ^ mask, at, at + 1);
          await expect(openSigned(changed, MiB, home, Date.now())).rejects.toThrow(/^its? /);
        },
      ),
    );
  });

  test('comes after its certificate has expired', async () => {
    const { install } = await setUp({ service: false, clock: new FakeClock('2099-01-01') });
    await expect(install()).rejects.toThrow('the certificate of me@example.org expired');
  });
});

describe('an update', () => {
  test('runs the new code, drops the old files, and keeps the data', async () => {
    const { dir, install, plugins } = await setUp();
    const first = await install({}, { ...saying('one'), 'old.txt': '', 'data/list': 'default' });
    writeTree(dir, { 'data/list': 'mine', 'notes/a.txt': 'kept' });
    const second = await install({ version: '1.1' }, { ...saying('two'), 'data/list': 'default' });
    expect([first, second]).toMatchObject([
      { previous: null, outcome: 'running' },
      { previous: '1', version: '1.1', signer: 'me@example.org', outcome: 'running' },
    ]);
    expect([read(dir, 'data/list'), read(dir, 'notes/a.txt')]).toEqual(['mine', 'kept']);
    expect(listTree(dir)).not.toContain('old.txt');
    await plugins.remove('hello');
    expect(trace).toEqual(['one up', 'one down', 'two up', 'two down', 'two gone']);
    expect([fs.existsSync(dir), plugins.list().some(({ name }) => name === 'hello')]).toEqual([
      false,
      false,
    ]);
  });

  test('that is update-only leaves what it does not bring, until a whole one comes', async () => {
    const { dir, install } = await setUp();
    await install({}, { big: 'library', small: '1' });
    await install({ version: '2', 'update-only': true }, { small: '2' });
    expect([read(dir, 'big'), read(dir, 'small')]).toEqual(['library', '2']);
    await install({ version: '3' });
    expect(listTree(dir)).toEqual(['.installed.json', 'plugin.config']);
  });

  test('needs a higher version, the same signer and key, and its own conditions', async () => {
    const { home, install, plugins, signer } = await setUp();
    await install({ version: '1.10' });
    for (const [keys, words] of [
      [{ version: '1.10.0' }, 'is not higher than the installed 1.10'],
      [{ version: '1.9' }, 'is not higher'],
      [{ version: '2', 'install-only': true }, 'only for a first install'],
      [{ version: '2', 'min-installed-version': '1.11' }, 'updates only version 1.11 or later'],
      [{ version: '2', 'max-installed-version': '1.9' }, 'updates only version 1.9 or earlier'],
    ]) {
      await expect(install(keys)).rejects.toThrow(words);
    }
    const other = await newSigner({ home, name: 'you' });
    await expect(plugins.install(await other.pack({ version: '2' }))).rejects.toThrow(
      'signed by you',
    );
    await expect(plugins.update('hello', await signer.pack({ name: 'b' }))).rejects.toThrow(
      'of b, not hello',
    );
    const twin = await newSigner();
    await expect(trustSigner(twin.certificate, home)).rejects.toThrow('trusted with another key');
    fs.rmSync(join(home, 'certificates'), { recursive: true });
    await trustSigner(twin.certificate, home);
    await expect(plugins.install(await twin.pack({ version: '2' }))).rejects.toThrow('another key');
    expect(plugins.find('hello')).toMatchObject({ version: '1.10', state: 'running' });
  });

  const spoiling = `(await import('node:fs')).writeFileSync(context.dir + '/state', 'spoiled');`;
  test.each([
    ['throws in its module', { module: 'm.mjs' }, { 'm.mjs': 'throw new Error("boom")' }, 'boom'],
    ['throws in an app', {}, appFiles(`${spoiling} throw new Error('boom')`), 'boom'],
    ['has a late app that cannot load', {}, appFiles('}}', { onBoot: false }), 'cannot load'],
    [
      'hangs',
      {},
      appFiles('await new Promise(() => clock.advance(30_000))', { onBoot: false, delay: -1 }),
      'within 30 s',
    ],
  ])('that %s rolls back, with its dependants and data', async (_, keys, files, words) => {
    // The app that hangs moves the clock itself, so that the limit falls on no other start.
    const clock = (globalThis.clock = words === 'within 30 s' ? new FakeClock() : undefined);
    const { home, dir, install, plugins } = await setUp({ clock });
    await install({}, saying('one'));
    await install({ name: 'user', depends: 'hello' });
    writeTree(dir, { state: 'good' });
    await expect(install({ version: '2', ...keys }, files)).rejects.toThrow(
      new RegExp(`^hello 2 did not start, so it is rolled back to 1: .*${words}`),
    );
    await expect.poll(() => trace).toEqual(['one up', 'one down', 'one up']);
    expect(['hello', 'user'].map((name) => plugins.find(name).state)).toEqual([
      'running',
      'running',
    ]);
    expect(read(dir, 'state')).toBe('good');
    expect(listTree(join(home, 'plugins/.work')).filter((path) => !path.endsWith('/'))).toEqual([]);
  });

  test('made while the router is down is rolled back when it then fails to start', async () => {
    const { router, install, boot, signer } = await setUp();
    await install({}, saying('one'));
    await router.stop();
    const offline = (await boot({ service: false })).get(Plugins);
    for (const version of ['2', '3']) {
      const su3 = await signer.pack({ version }, appFiles('throw new Error("boom")'));
      expect(await offline.install(su3)).toMatchObject({ outcome: 'next-start' });
    }
    const again = await boot({ only: ['hello'] });
    expect(again.warnings).toEqual([
      'hello 3 did not start, so it is rolled back to 1: lib/app.mjs: boom',
    ]);
    expect(again.get(Plugins).find('hello')).toMatchObject({ version: '1', state: 'running' });
  });

  test('with router-restart-required leaves the old version running until then', async () => {
    const { dir, router, install, boot } = await setUp();
    await install({ 'router-restart-required': true }, saying('one'));
    const result = await install({ version: '2', 'router-restart-required': true }, saying('two'));
    expect([result.outcome, trace]).toEqual(['next-start', ['one up']]);
    writeTree(dir, { late: 'data' });
    await router.stop();
    await boot({ only: ['hello'] });
    expect([trace.at(-1), read(dir, 'late')]).toEqual(['two up', 'data']);
  });

  test('cut short at any step leaves the old version or the new, with the data', async () => {
    const signer = await newSigner();
    const trusting = tempDir();
    await trustSigner(signer.certificate, trusting);
    const open = async (version) =>
      openSigned(
        await signer.pack({ version }, { 'lib/a': version, [`only${version}`]: '' }),
        MiB,
        trusting,
        Date.now(),
      );
    const [one, two] = [await open('1'), await open('2')];
    const seen = new Set();
    for (const ending of ['confirm', 'rollBack']) {
      for (let steps = 0, isDone = false; !isDone; steps++) {
        const store = new PluginStore(tempDir());
        await store.stage(one);
        await store.swap('hello');
        const dir = writeTree(store.dirOf('hello'), { 'data/x': 'mine' });
        const revive = crashAfter(steps);
        const update = async () => {
          await store.stage(two);
          for (const step of ['swap', 'markStarting', ending]) await store[step]('hello');
          return true;
        };
        isDone = await update()
          .finally(revive)
          .catch((error) => expect(error.message).toContain('crash') && false);
        await store.recover();
        const version = read(dir, 'lib/a');
        expect(listTree(dir)).toEqual([
          '.installed.json',
          'data/',
          'data/x',
          'lib/',
          'lib/a',
          `only${version}`,
          'plugin.config',
        ]);
        expect([read(dir, 'data/x'), read(dir, 'plugin.config')]).toEqual([
          'mine',
          expect.stringContaining(`version=${version}`),
        ]);
        seen.add(version);
      }
    }
    expect([...seen]).toEqual(['1', '2']);
  });
});

test('a first install that does not start stays, marked failed', async () => {
  const { install, plugins } = await setUp();
  const result = await install({}, appFiles('throw new Error("boom")'));
  expect(result).toMatchObject({ outcome: 'failed', error: 'lib/app.mjs: boom' });
  expect(plugins.find('hello').state).toBe('failed');
});

test('dont-start-at-install waits for the user, and disableStop refuses them', async () => {
  const { home, install, plugins } = await setUp();
  const result = await install({ 'dont-start-at-install': true, disableStop: true }, saying('one'));
  expect([result.outcome, trace, plugins.find('hello').enabled]).toEqual(['stopped', [], false]);
  await plugins.start('hello');
  await expect(plugins.stop('hello')).rejects.toThrow('hello has disableStop set');
  expect(trace).toEqual(['one up']);
  expect(read(home, 'plugins.config')).toContain('plugin.hello.startOnLoad=true');
});

test('dependants stop and return with a plugin, and keep it from being removed', async () => {
  const { install, plugins } = await setUp();
  await install();
  await install({ name: 'user', depends: 'hello>=1' });
  await plugins.stop('hello');
  expect(plugins.find('user').state).toBe('stopped');
  await plugins.start('hello');
  expect(plugins.find('user').state).toBe('running');
  await expect(plugins.remove('hello')).rejects.toThrow('hello is needed by user');
  await expect(plugins.remove('net')).rejects.toThrow('net is built in');
  await expect(install({ version: '2', depends: 'user' })).rejects.toThrow('hello > user > hello');
});

test('an unsigned folder needs a ticket, which works once', async () => {
  const { home, plugins } = await setUp();
  const folder = writeTree(tempDir(), { 'plugin.config': 'name=hello\nversion=1' });
  const ticket = await offerFolder(folder, home);
  expect(await plugins.installOffered(ticket)).toMatchObject({ signer: null, outcome: 'running' });
  for (const wrong of [ticket, folder, '../../../clients.config']) {
    await expect(plugins.installOffered(wrong)).rejects.toThrow(
      "only from the router's own command line",
    );
  }
});

test('packing adds the signer, and leaves out keys and hidden files', async () => {
  const home = tempDir();
  const { keyPath } = await newSigner({ home });
  const key = fs.readFileSync(keyPath);
  const files = {
    'plugin.config': 'name=a\nversion=1',
    'lib/a.js': '',
    'lib/k.pem': key,
    '.env': '',
    'a.su3': '',
  };
  const dir = writeTree(tempDir(), files);
  const opened = await openSigned((await packFolder(dir, keyPath)).su3, MiB, home, Date.now());
  expect([...opened.files.keys(), opened.config.signer]).toEqual([
    'lib/a.js',
    'plugin.config',
    'me@example.org',
  ]);
  writeTree(dir, { 'plugin.config': 'name=a\nversion=1\nsigner=you' });
  await expect(packFolder(dir, keyPath)).rejects.toThrow('but the key is that of me@example.org');
  fs.symlinkSync('a.js', join(dir, 'lib/b.js'));
  await expect(packFolder(dir, keyPath)).rejects.toThrow('lib/b.js is a link');
});

test('reading a certificate leaves TLS working', async () => {
  const { certificate } = await newSigner();
  const program = `import { openPluginKit } from '${pathToFileURL(join(INSTALLED, 'dist/api.js'))}';
    await (await openPluginKit()).trustSigner(${JSON.stringify(certificate)}, ${JSON.stringify(tempDir())});
    (await import('node:tls')).default.createSecureContext();`;
  const { code, stderr } = await run(process.execPath, ['--input-type=module', '-e', program]);
  expect([code, stderr]).toEqual([0, '']);
});
