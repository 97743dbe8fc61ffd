// Each way to install the product, used outside the checkout. npm fetches the dependencies,
// so these tests need its registry or its cache.
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import semver from 'semver';
import { beforeAll, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { examplesIn } from '../support/examples.js';
import { assertIsolated, TARBALL } from '../support/installed.js';
import { freePort } from '../support/ports.js';
import { onCleanup, run, start, until } from '../support/process.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const PATIENCE = { timeoutMs: 400_000 };
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

const GBK_NAME = { text: '电影.mkv', bytes: Buffer.from('b5e7d3b02e6d6b76', 'hex') };

const MISTAKES = `
  import { route, type ApiRoutes, type TorrentListener } from 'boojum/api';
  export const listener: TorrentListener = (event) => event.type === 'added' && event.piece;
  export const api: ApiRoutes = {
    routes: (z) => [route({ method: 'GET', path: '/', summary: '', response: z.string(), handle: () => 1 })],
  };`;

/** Nothing of the npm that may be running these tests reaches the one under test. */
const CLEAN = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^npm_(config_(local_prefix|prefix|global_prefix)|package_|lifecycle_)/.test(name),
    )
    .map((name) => [name, undefined]),
);
const ENV = {
  ...CLEAN,
  NODE_PATH: undefined,
  npm_config_prefer_offline: 'true',
  npm_config_engine_strict: 'true',
  BOOJUM_NET_ALLOW: '127.0.0.0/8,::1',
};

const succeed = (cwd, command, ...args) =>
  start(command, args, { cwd, env: ENV }).waitForSuccess(PATIENCE);

let gitUrl;

/** A repository of the files as they are now, committed or not. */
beforeAll(async () => {
  const repository = tempDir();
  const git = (...args) => succeed(repository, 'git', '--work-tree', ROOT, ...args);
  await succeed(repository, 'git', 'init');
  await git('add', '--all');
  await git('-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-m', 'Test');
  gitUrl = `git+file://${repository}`;
});

async function expectDownload(cwd, ...boojum) {
  const torrent = namedTorrent('installed');
  const { address } = await torrent.seed();
  writeTree(cwd, { 'a.torrent': torrent.bytes });
  await succeed(cwd, ...boojum, 'get', 'a.torrent', '--peer', address, '--home', 'home');
  expect(fs.readFileSync(join(cwd, 'installed')).equals(torrent.content)).toBe(true);
}

async function expectConsole(cwd, boojum) {
  const env = { ...ENV, BOOJUM_HOME: join(cwd, 'home'), BOOJUM_CONSOLE_PORT: '0' };
  const service = start(boojum, ['start'], { cwd, env });
  const [url] = /http\S+/.exec(await service.waitForLine('console at'));
  const token = fs.readFileSync(join(cwd, 'home/api.token'), 'utf8').trim();
  const get = (path) => fetch(url + path, { headers: { Authorization: `Bearer ${token}` } });
  const [, script] = /<script[^>]* src="([^"]+)"/.exec(await (await get('')).text());
  expect((await get(script)).headers.get('content-type')).toMatch('javascript');
  const plugins = await (await get('api/v1/plugins')).json();
  expect(plugins.filter(({ state }) => state !== 'running')).toEqual([]);
  expect((await get('metrics/')).status).toBe(200);
  expect((await service.stop()).code).toBe(0);
}

/** From a project that sees the package, and nothing else but Node's types. */
async function expectApi(installed) {
  const project = writeTree(tempDir(), {
    ...Object.fromEntries(examplesIn('embedding.md').map((code, at) => [`${at}.mts`, code])),
    'mistakes.mts': MISTAKES,
    'version.mjs': "import { VERSION } from 'boojum/api'; console.log(VERSION);",
    'tsconfig.json': '{"compilerOptions":{"strict":true,"module":"nodenext","types":["node"]}}',
  });
  fs.mkdirSync(join(project, 'node_modules/@types'), { recursive: true });
  fs.symlinkSync(join(ROOT, 'node_modules/@types/node'), join(project, 'node_modules/@types/node'));
  fs.symlinkSync(installed, join(project, 'node_modules/boojum'));
  expect((await succeed(project, 'node', 'version.mjs')).stdout).toBe(`${manifest.version}\n`);
  const { stdout } = await run(process.execPath, [TSC, '--noEmit'], { cwd: project, ...PATIENCE });
  expect(stdout.match(/^\S.*/gm)).toEqual([
    expect.stringMatching(/^mistakes\.mts\(3,.*'piece' does not exist/),
    expect.stringMatching(/^mistakes\.mts\(5,.*'number' is not assignable/),
  ]);
}

/** `installed` is the package's folder, and `boojum` the command. */
async function expectToWork(dir, installed, boojum) {
  await expectDownload(dir, boojum);
  await expectConsole(dir, boojum);
  await expectApi(installed);
  expect(fs.readdirSync(installed)).toEqual(expect.arrayContaining(['completions', 'systemd']));
  expect(fs.readFileSync(join(installed, 'dist/LICENSES.txt'), 'utf8')).toMatch(/^fastify \d/m);
}

async function installGlobally(dir, ...args) {
  assertIsolated(dir);
  await succeed(dir, 'npm', 'install', '-g', '--prefix', dir, ...args);
  await expectToWork(dir, join(dir, 'lib/node_modules/boojum'), join(dir, 'bin/boojum'));
}

const installs = (name, body) => test.concurrent(name, () => body(tempDir()), 900_000);

installs('npm install -g of the tarball', (dir) => installGlobally(dir, TARBALL));

installs('npm install of the tarball: it downloads, moves, seeds and logs', async (dir) => {
  assertIsolated(dir);
  await succeed(writeTree(dir, { 'package.json': '{}' }), 'npm', 'install', TARBALL);
  const { packages } = JSON.parse(fs.readFileSync(join(dir, 'package-lock.json')));
  const oldestNode = semver.minVersion(manifest.engines.node);
  const refuses = (path) => !semver.satisfies(oldestNode, packages[path].engines?.node ?? '*');
  expect(Object.keys(packages).filter(refuses)).toEqual([]);

  const command = join(dir, 'node_modules/.bin/boojum');
  const boojum = async (...args) => (await succeed(dir, command, ...args, '--home', 'home')).stdout;
  const film = namedTorrent(GBK_NAME.bytes, 100_000, { encoding: 'GBK' });
  const port = await freePort();
  writeTree(dir, {
    'a.torrent': film.bytes,
    'home/snark.config': Buffer.from(`snark.dir=${dir}/vidéos\nsnark.port=${port}`, 'latin1'),
    'home/console.config': 'console.port=0',
    'home/logger.config': 'logger.defaultLevel=DEBUG',
  });
  const holdsFilm = (folder) =>
    fs.readFileSync(join(dir, folder, GBK_NAME.text)).equals(film.content);
  const service = start(command, ['start', '--home', 'home'], { cwd: dir, env: ENV });
  await service.waitForLine('console at');
  await boojum('add', 'a.torrent', '--peer', (await film.seed()).address);
  await until('the download', async () => (await boojum('list', '--json')).includes('"seeding"'));
  expect(holdsFilm('vidéos')).toBe(true);
  await boojum('move', GBK_NAME.text, 'moved');
  expect([holdsFilm('moved'), fs.readdirSync(join(dir, 'vidéos'))]).toEqual([true, []]);
  await boojum('get', 'a.torrent', '-o', 'copy', '--peer', `127.0.0.1:${port}`, '--port', '0');
  expect(holdsFilm('copy')).toBe(true);
  expect(await service.stop()).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining('warning'),
  });
  expect(fs.readFileSync(join(dir, 'home/logs/log-0.txt'), 'utf8')).toMatch(/DEBUG|INFO/);
});

installs('npm install -g of a git URL', (dir) => installGlobally(dir, gitUrl));

installs('npm install of a git URL into a project', async (dir) => {
  await succeed(writeTree(dir, { 'package.json': '{}' }), 'npm', 'install', gitUrl);
  await expectToWork(dir, join(dir, 'node_modules/boojum'), join(dir, 'node_modules/.bin/boojum'));
});

installs('npx of a git URL', async (dir) => {
  // npx keeps its copy in npm's cache, and only a command that it runs is told where.
  const npx = ['npx', '--yes', '--package', gitUrl];
  await expectDownload(dir, 'npx', '--yes', gitUrl);
  const boojum = (await succeed(dir, ...npx, '--call', 'command -v boojum')).stdout.trim();
  const copy = join(boojum, '../../..');
  expect(copy).toMatch(/_npx\/\w+$/);
  onCleanup(() => fs.rmSync(copy, { recursive: true }));
  await expectToWork(tempDir(), join(copy, 'node_modules/boojum'), boojum);
});
