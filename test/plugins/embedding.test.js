import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../../dist/api.js';
import { bencode, withTrackers } from '../../plugins/snark/api/index.ts';
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { examplesIn } from '../support/examples.js';
import { INSTALLED } from '../support/installed.js';
import { start } from '../support/process.js';
import { testRouter } from '../support/router.js';
import { httpServer } from '../support/servers.js';

const [DOWNLOAD, ROUTES] = examplesIn('embedding.md');

/** Starts a program in a project that depends on the installed package. */
function startExample(code, args = [], files = {}) {
  const cwd = writeTree(tempDir(), {
    'example.mjs': code,
    'home/net.config': 'net.allow=127.0.0.0/8,::1',
    'home/console.config': 'console.port=0',
    'home/snark.config': `snark.dir=${tempDir()}`,
    ...files,
  });
  fs.mkdirSync(join(cwd, 'node_modules'));
  fs.symlinkSync(INSTALLED, join(cwd, 'node_modules/boojum'));
  const env = { BOOJUM_HOME: 'home' };
  const child = start(process.execPath, ['example.mjs', ...args], { cwd, env });
  return { child, read: (path) => fs.readFileSync(join(cwd, path)) };
}

test("the manual's first example downloads a torrent, and ends by itself", async () => {
  const { metainfo, content, seed } = namedTorrent('film');
  const [ip, port] = (await seed()).address.split(':');
  const tracker = await httpServer(() =>
    bencode.encode({ interval: 600, peers: [{ ip, port: Number(port) }] }),
  );
  const files = { 'film.torrent': withTrackers(metainfo, [[`${tracker.url}/announce`]]).bytes };
  const { child, read } = startExample(DOWNLOAD, ['film.torrent', 'out'], files);
  expect((await child.waitForSuccess()).stdout).toContain('film: downloading\nfilm: seeding\n');
  expect(read('out/film').equals(content)).toBe(true);
});

test('its second adds a route and a page', async () => {
  const { child, read } = startExample(ROUTES);
  await child.waitForLine('serving');
  const { url } = JSON.parse(read('home/console.json'));
  const headers = { Authorization: `Bearer ${String(read('home/api.token')).trim()}` };
  const get = async (path) => (await fetch(url + path, { headers })).text();
  expect(await get('api/v1/names?count=2')).toBe('[]');
  expect(await get('hello/there')).toBe('Hello from /there');
});

test('a class from boojum/api is the class that the plugins use', async () => {
  const session = (await testRouter()).get(api.Session);
  expect(() => session.find('nothing')).toThrow(api.RequestError);
});
