// A plugin's whole life, on the product as npm installs it. It needs the npm registry or its cache.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { libtorrent } from '../support/clients/index.js';
import { assertSameTree, MiB, tempDir, writeTree } from '../support/data.js';
import { assertIsolated, TARBALL } from '../support/installed.js';
import { needs } from '../support/needs.js';
import { run, start, until } from '../support/process.js';
import { httpServer } from '../support/servers.js';

const PATIENCE = { timeoutMs: 180_000 };
const NPM_INSTALL = ['install', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund'];

const npm = (cwd, ...args) => start('npm', args, { cwd }).waitForSuccess(PATIENCE);

/** Resolves to the path of the installed command. */
async function installProduct(dir) {
  assertIsolated(dir);
  writeTree(dir, { 'package.json': '{}' });
  await npm(dir, ...NPM_INSTALL, TARBALL);
  return join(dir, 'node_modules', 'boojum', manifest.bin.boojum);
}

function edit(path, from, to) {
  const text = fs.readFileSync(path, 'utf8');
  expect(text).toMatch(from);
  fs.writeFileSync(path, text.replace(from, to));
}

test(
  'a plugin is made, signed, installed, updated, rolled back and removed during a download',
  { timeout: 400_000 },
  async (context) => {
    needs(context, 'libtorrent');
    const work = writeTree(tempDir(), { 'the product/.keep': '' });
    const [home, project, out] = ['my home', 'hello', 'out'].map((name) => join(work, name));
    writeTree(home, {
      'net.config': 'net.allow=127.0.0.0/8,::1',
      'console.config': 'console.port=0',
      'snark.config': `snark.dir=${out}\nsnark.downLimit=64K`,
    });
    const command = await installProduct(join(work, 'the product'));
    const options = { cwd: work, env: { BOOJUM_HOME: home } };
    const attempt = (...args) => run(process.execPath, [command, ...args], options);
    const boojum = async (...args) =>
      (await start(process.execPath, [command, ...args], options).waitForSuccess()).stdout;
    const pack = () =>
      boojum('plugin', 'pack', 'hello', '--key', 'keys/signer.key', '-o', 'hello.su3');
    const site = await httpServer(() => fs.readFileSync(join(work, 'hello.su3')));

    await boojum('plugin', 'new', 'hello');
    await npm(project, ...NPM_INSTALL);
    await npm(project, 'test');
    await boojum('plugin', 'keygen', 'me@example.org', '-o', 'keys');
    await pack();

    const source = writeTree(tempDir(), { 'data/a': 24 * MiB, 'data/b': 12_345 });
    const torrent = await libtorrent.make(join(source, 'data'), { pieceLength: 65_536 });
    const seeder = await libtorrent.seed(torrent.file, source);
    const service = start(process.execPath, [command, 'start'], options);
    const [url] = /http:\S+/.exec(await service.waitForLine('http:'));
    const headers = {
      Authorization: `Bearer ${fs.readFileSync(join(home, 'api.token'), 'utf8').trim()}`,
    };
    const get = (path) => fetch(new URL(path, url), { headers });
    const page = async () => (await get('hello/')).text();
    const status = async () => (await (await get('api/v1/torrents')).json()).items[0];
    await boojum('add', torrent.file, '--peer', seeder.address);
    const { downloaded } = await until(
      'data',
      async () => (await status()).downloaded > 0 && status(),
    );

    expect((await attempt('plugin', 'install', 'hello.su3')).stderr).toContain('is not trusted');
    await boojum('plugin', 'trust', 'keys/signer.crt');
    expect(await attempt('plugin', 'install', 'hello.su3')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('full rights'),
    });
    expect([await page(), (await fetch(new URL('hello/', url))).status]).toEqual([
      'Finished downloads',
      401,
    ]);
    await boojum('config', 'set', 'hello.heading', 'Done');
    writeTree(home, { 'plugins/hello/data/finished.txt': 'earlier\n' });
    await until('the setting', async () => (await page()) === 'Done\nearlier');

    // From here on, what the page says comes from a nested import.
    edit(join(project, 'lib/module.js'), /return \[this\.config/, 'return [edition, this.config');
    edit(join(project, 'lib/module.js'), /^/, "import { edition } from './edition.js';\n");
    edit(join(project, 'plugin.config'), /#updateURL.su3=/, `updateURL.su3=${site.url}/hello.su3`);
    const release = async (version, code) => {
      edit(join(project, 'plugin.config'), /^version=.*/m, `version=${version}`);
      writeTree(project, { 'lib/edition.js': code });
      await pack();
    };
    await release('0.2.0', "export const edition = 'second';");
    await boojum('plugin', 'install', `${site.url}/hello.su3`);
    expect(await page()).toBe('second\nDone\nearlier');
    await release('0.3.0', "export const edition = 'third';");
    expect(await boojum('plugin', 'update', 'hello')).toContain('from 0.2.0 to 0.3.0');
    expect([await page(), await boojum('hello')]).toEqual([
      'third\nDone\nearlier',
      'third\nDone\nearlier\n',
    ]);

    await release('0.4.0', "export const edition = 'fourth'; throw new Error('boom');");
    expect(await attempt('plugin', 'update', 'hello')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/rolled back to 0\.3\.0: .*boom/),
    });
    expect(await page()).toBe('third\nDone\nearlier');

    await boojum('plugin', 'remove', 'hello');
    expect([(await get('hello/')).status, fs.existsSync(join(home, 'plugins/hello'))]).toEqual([
      404,
      false,
    ]);

    expect(await status()).toMatchObject({ state: 'downloading', peers: 1 });
    expect((await status()).downloaded).toBeGreaterThan(downloaded);
    writeTree(home, { 'snark.config': `snark.dir=${out}` });
    await until('the download', async () => (await status()).state === 'seeding');
    expect((await service.stop()).code).toBe(0);
    assertSameTree(out, source);
  },
);
