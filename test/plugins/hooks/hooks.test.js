import fs from 'node:fs';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { LogSink, parseMetainfo, Session } from '../../../dist/api.js';
import { JobQueue } from '../../../plugins/hooks/job-queue.ts';
import { runBoojum } from '../../support/boojum.js';
import { listTree, tempDir, writeTree } from '../../support/data.js';
import { download, namedTorrent } from '../../support/downloads.js';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { onI2p } from '../../support/i2p-torrents.js';
import { mockSam } from '../../support/mock-sam.js';
import { needs } from '../../support/needs.js';
import { start, until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { httpServer, listening } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const ON_SCREEN = { 'logger.minimumOnScreenLevel': 'ERROR' };
const logLine = ({ child }, pattern) => child.waitForLine(pattern, { stream: 'stderr' });

async function webhook() {
  const reports = [];
  const { url } = await httpServer(async (request) => (reports.push(await json(request)), ''));
  return { url, reports };
}

test('a command gets torrent text as arguments and environment, which no shell reads', async () => {
  const dir = writeTree(tempDir(), {
    'my hook.sh':
      'printf "%s\\n" "$@" "$BOOJUM_TORRENT_NAME" "$BOOJUM_TORRENT_LABELS" >draft; mv draft told',
  });
  const command = `sh "${dir}/my hook.sh" 'two words' $HOME`;
  const home = writeTree(tempDir(), { 'hooks.config': `hooks.finished.command=${command}` });
  const service = await startService({ home });
  const name = '$(touch a); `touch b` \'" $HOME';
  const { infoHash, path } = await download(service, namedTorrent(name), { labels: ['x', 'y'] });
  await until('the command', () => fs.existsSync(join(home, 'told')));
  expect(fs.readFileSync(join(home, 'told'), 'utf8').trimEnd().split('\n')).toEqual([
    ...['two words', '$HOME', 'finished', infoHash, path, name],
    ...[name, 'x,y'],
  ]);
  expect(listTree(home).filter((file) => file.length === 1)).toEqual([]);
});

test('a webhook hears of each event once, and a restart repeats none', async () => {
  const { url, reports } = await webhook();
  const set = Object.fromEntries(
    ['added', 'finished', 'error'].map((on) => [`hooks.${on}.url`, url]),
  );
  const service = await startService({ set: { ...set, 'hooks.concurrency': 1 } });
  await download(service, namedTorrent('good'));
  await until('two reports', () => reports.length === 2);
  await service.restart();

  const bad = namedTorrent('bad');
  const dir = tempDir();
  fs.mkdirSync(join(dir, 'elsewhere'));
  fs.symlinkSync(join(dir, 'elsewhere/target'), join(dir, 'bad'));
  await service.add(bad.bytes, { dir, peers: (await bad.seed()).address });
  await until('the error', () => reports.some(({ event }) => event === 'error'));
  expect(reports).toMatchObject([
    { version: 1, event: 'added', message: null, torrent: { name: 'good' } },
    { event: 'finished', torrent: { name: 'good', progress: 1 } },
    { event: 'added', torrent: { name: 'bad' } },
    { event: 'error', message: expect.stringContaining('link'), torrent: { name: 'bad' } },
  ]);
});

test('a hook that fails is logged without its secret', async () => {
  const site = await httpServer((_, response) => void response.writeHead(500).end());
  const home = writeTree(tempDir(), {
    'hooks.config': [
      `hooks.added.url=${site.url}/s3cr3t?key=s3cr3t`,
      `hooks.finished.command=sh -c 'echo no room >&2; exit 3'`,
    ].join('\n'),
  });
  const service = await startService({ home, set: ON_SCREEN });
  await download(service, namedTorrent('any'));
  await logLine(service, /added webhook .* for any failed: it answered HTTP 500/);
  await logLine(service, 'finished command for any failed: sh ended with exit code 3: no room');
  const { body } = await service.request('GET', '/settings/hooks.added.url');
  expect(service.child.stderr + body.value).not.toContain('s3cr3t');
});

test('a command that hangs is ended, with its children', async () => {
  const home = writeTree(tempDir(), {
    'hooks.config': `hooks.added.command=sh -c 'trap "" TERM; sleep 600 & echo $! >pid; wait'`,
  });
  const service = await startService({ home, set: { ...ON_SCREEN, 'hooks.commandSeconds': 1 } });
  await service.add(namedTorrent('any').bytes);
  await logLine(service, 'added command for any failed: it took more than 1 s');
  const status = `/proc/${fs.readFileSync(join(home, 'pid'), 'utf8').trim()}/stat`;
  await until(
    'its child to end',
    () => !fs.existsSync(status) || / Z /.test(fs.readFileSync(status)),
  );
});

test('a webhook keeps to net.allow, and a program that is missing is named', async () => {
  const outside = await httpServer(() => '', { host: '127.0.0.2' });
  const set = {
    'console.port': '0',
    'net.allow': '127.0.0.1',
    'snark.dir': tempDir(),
    'hooks.added.command': 'no-such-program',
    'hooks.added.url': outside.url,
  };
  const router = await testRouter({ service: true, set });
  const logged = [];
  router.extensions.contribute(LogSink, { write: ({ message }) => logged.push(message) });
  await router.get(Session).add(parseMetainfo(namedTorrent('any').bytes));
  for (const pattern of [/cannot run no-such-program: no such file/, /webhook .*net\.allow/]) {
    await until(pattern, () => logged.some((line) => pattern.test(line)));
  }
  expect(outside.requests).toEqual([]);
});

test('no webhook beyond this machine hears of an I2P-only torrent', async () => {
  const [near, far] = [await webhook(), await webhook()];
  // Only the bare name localhost counts as this machine, so this one goes the internet's way.
  const farUrl = far.url.replace('127.0.0.1', 'far.localhost');
  const hooks = { 'hooks.added.url': `${farUrl} ${near.url}`, 'hooks.concurrency': 1 };
  const service = await startService({ set: onI2p(await mockSam(), { ...ON_SCREEN, ...hooks }) });
  await service.add(namedTorrent('hidden').bytes, { network: 'i2p' });
  await service.add(namedTorrent('open').bytes);
  await until('the near webhook', () => near.reports.length === 2);
  expect(far.reports.map(({ torrent }) => torrent.name)).toEqual(['open']);
  await logLine(service, /webhook .* for hidden failed: .*I2P-only.*hooks\.added\.command/);
});

test('an HTTPS webhook is called only if its certificate is trusted and names it', async (context) => {
  needs(context, 'openssl');
  const cwd = tempDir();
  const request = 'req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=localhost';
  await start('openssl', request.split(' '), { cwd }).waitForSuccess();
  const [key, cert] = ['key', 'cert'].map((name) => fs.readFileSync(join(cwd, name)));
  const calls = [];
  const server = createHttpsServer({ key, cert }, ({ url, headers }, response) => {
    calls.push([url, headers.authorization]);
    response.end();
  });
  const [, port] = (await listening(server)).split(':');
  const urls = `https://me:p%40ss@localhost:${port}/named?a=1 https://127.0.0.1:${port}/misnamed`;
  const service = await startService({
    set: { ...ON_SCREEN, 'hooks.added.url': urls, 'hooks.concurrency': 1 },
    env: { NODE_EXTRA_CA_CERTS: join(cwd, 'cert') },
  });
  await service.add(namedTorrent('any').bytes);
  await logLine(service, /127\.0\.0\.1.*does not match/);
  expect(calls).toEqual([['/named?a=1', `Basic ${btoa('me:p@ss')}`]]);
});

test('get runs no hook', async () => {
  const { url, reports } = await webhook();
  const torrent = namedTorrent('once');
  const cwd = writeTree(tempDir(), { t: torrent.bytes });
  const args = ['--set', `hooks.added.url=${url}`, '--peer', (await torrent.seed()).address];
  expect(await runBoojum(['get', 't', ...args], { cwd })).toMatchObject({ code: 0 });
  expect(reports).toEqual([]);
});

test('the queue bounds what runs, what waits and how long, and stops promptly', async () => {
  const { clock, scheduler } = fakeTime();
  const log = recordingLog();
  const queue = new JobQueue(() => 2, scheduler, log);
  const started = [];
  for (let name = 0; name < 10_003; name++) {
    const run = (signal) => (started.push(name), new Promise((_, fail) => (signal.onabort = fail)));
    queue.push({ name, limitMs: 1000, run });
  }
  await clock.advance(1100);
  const stopped = queue.stop();
  await clock.advance(500);
  await stopped;
  expect(started).toEqual([0, 1, 2, 3]);
  expect(log.lines).toEqual([
    'error 10002 is dropped: 10,000 hooks are waiting',
    ...[0, 1].map((name) => `error ${name} failed: it took more than 1 s`),
    'error stopping before 9,998 hooks could run',
    ...[2, 3].map((name) => `error ${name} failed: the hooks are stopping`),
  ]);
  expect(clock.pendingWakes).toBe(0);
});
