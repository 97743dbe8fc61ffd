// Every server here could be reached directly too, so going round the proxy would work, and show.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { bencode } from '../../plugins/snark/api/index.ts';
import { libtorrent } from '../support/clients/index.js';
import { libtorrentClient } from '../support/clients/libtorrent-discovery.js';
import { confinedArgs, listensOn, LOGIN, openPorts, RELAY_PORTS } from '../support/confined.js';
import { serviceOn, startDante, startTinyproxy, startTracker } from '../support/confined.js';
import { assertSameTree, KiB, MiB, tempDir, writeTree } from '../support/data.js';
import { twoHosts, withFiles } from '../support/namespace.js';
import { missing, needs, PYTHON } from '../support/needs.js';
import { until } from '../support/process.js';

const NEEDS = ['namespaces', 'libtorrent', 'opentracker', 'dante', 'strace', 'curl'];
const login = `${LOGIN.user}:${LOGIN.password}`;
const WEB = 'http://web.example:8000';

/** Each can be had in one way only. */
const TORRENTS = {
  http: { private: true, trackers: ['http://tracker.example:6969/announce'] },
  udp: { private: true, trackers: ['udp://tracker.example:6969/announce'] },
  web: { private: true },
  dht: {},
  slow: { private: true },
};

let ours, theirs, data, seeder, router, web;
const torrents = {};

beforeAll(async () => {
  if (missing(...NEEDS)) return;
  const hosts = await twoHosts();
  // Only the proxy's side knows the names.
  const names = `${hosts[1].address} tracker.example web.example router.example\n`;
  [ours, theirs] = [hosts[0], withFiles(hosts[1], { '/etc/hosts': names })];
  data = tempDir();
  await Promise.all(
    Object.entries(TORRENTS).map(async ([name, options]) => {
      writeTree(data, { [name]: name === 'slow' ? 2 * MiB : 100 * KiB });
      torrents[name] = { name, ...(await libtorrent.make(join(data, name), options)) };
      const root = bencode.decode(readFileSync(torrents[name].file));
      const bytes = bencode.encode({ ...root, ...(name === 'web' && { 'url-list': `${WEB}/` }) });
      torrents[name].file = join(
        writeTree(data, { [`${name}.torrent`]: bytes }),
        `${name}.torrent`,
      );
    }),
  );
  await startTracker(theirs, [torrents.http.infoHash, torrents.udp.infoHash]);
  const serving = ['-u', '-m', 'http.server', '8000', '-b', theirs.address, '-d', data];
  web = await listensOn(theirs, 8000, theirs.start(PYTHON, serving));
  router = await libtorrentClient([], data, { inside: theirs, nodes: [] });
  const seeded = ['http', 'udp', 'dht', 'slow'].map((name) => torrents[name].file);
  seeder = await libtorrentClient(seeded, data, { inside: theirs, nodes: [router.address] });
});

beforeEach((context) => needs(context, ...NEEDS));

const settingsFor = (proxy) => ({
  'net.proxy': proxy,
  'dht.bootstrap': router.address.replace(theirs.address, 'router.example'),
});

async function download(service, names) {
  await service.cli('add', ...names.map((name) => `${WEB}/${name}.torrent`));
  for (const name of names) {
    await service.complete(torrents[name]);
    assertSameTree(join(service.dir, name), join(data, name));
  }
}

/** The calls that named any address but loopback or the proxy's. An unbound socket names none. */
function bypasses(service, isProxyPort) {
  const calls = service.calls();
  expect(calls.filter(({ host }) => host === theirs.address)).not.toEqual([]);
  return calls.filter(({ call, host, port }) =>
    call === 'bind'
      ? port !== 0 && !['127.0.0.1', '::1'].includes(host)
      : host !== theirs.address || !isProxyPort(port),
  );
}

const isDantePort = (port) => port === 1080 || (port >= RELAY_PORTS[0] && port <= RELAY_PORTS[1]);

test('peers, both kinds of tracker, a web seed, the DHT, URLs and webhooks all go through Dante', async () => {
  await startDante(theirs);
  const set = {
    ...settingsFor(`socks5://${login}@${theirs.address}:1080`),
    'hooks.finished.url': `${WEB}/hook`,
    'logger.defaultLevel': 'DEBUG',
  };
  const service = await serviceOn(ours, set, { traced: true });

  await download(service, ['http', 'udp', 'web', 'dht']);
  await web.waitForLine('POST /hook', { stream: 'stderr' });

  expect((await openPorts(ours)).filter((each) => !/ (127\.0\.0\.1|\[::1\]):/.test(each))).toEqual(
    [],
  );
  expect(await service.api('/portmap')).toMatchObject({
    state: 'off',
    message: expect.stringContaining('net.proxy'),
  });
  const answers = await Promise.all(['/settings', '/session'].map(service.api));
  const { stdout, stderr } = await service.child.stop();
  expect(bypasses(service, isDantePort)).toEqual([]);
  const logs = readdirSync(join(service.home, 'logs')).map((name) =>
    readFileSync(join(service.home, 'logs', name), 'utf8'),
  );
  expect(logs.join()).toContain('SOCKS5 proxy');
  expect(JSON.stringify([answers, logs, stdout, stderr])).not.toContain(LOGIN.password);
});

test('nothing goes elsewhere while Dante is down, at the start or later, and all goes on when it is back', async () => {
  const set = settingsFor(`socks5://${login}@${theirs.address}:1080`);
  const service = await serviceOn(ours, set, { traced: true });
  const { infoHash, file } = torrents.slow;
  await service.cli('add', file, '--peer', seeder.address);
  // At this rate the download is still going when the proxy is stopped.
  await service.cli('options', infoHash, '--down-limit', '8K');
  await service.cli('add', torrents.udp.file, torrents.web.file);
  await service.network('down');
  expect(await service.cli('why', infoHash)).toContain('cannot be reached (connection refused)');

  const dante = await startDante(theirs);
  await service.waitFor(`/torrents/${infoHash}`, ({ downloaded }) => downloaded > 0);
  await service.waitFor('/dht', ({ nodes }) => nodes > 0);
  await dante.stop('SIGKILL');
  await service.network('down');
  await service.cli('add', torrents.dht.file);
  // It has tried the proxy again, so it has had time to try anything else.
  const before = service.calls().length;
  await until('another probe', () => service.calls().length > before);
  expect((await service.api(`/torrents/${infoHash}`)).state).toBe('downloading');
  await service.cli('options', infoHash, '--down-limit', 'none');

  await startDante(theirs);
  for (const name of ['slow', 'udp', 'web', 'dht']) await service.complete(torrents[name]);
  await service.child.stop();
  expect(bypasses(service, isDantePort)).toEqual([]);
});

test('uTP goes through Dante', async () => {
  await startDante(theirs);
  const { file } = torrents.slow;
  const set = { 'net.tcp': false };
  const seeding = ['get', file, '-o', data, '--seed', '--port', '7000'];
  await listensOn(theirs, 7000, theirs.start(process.execPath, confinedArgs(seeding, set)));
  const out = tempDir();
  const getting = ['get', file, '-o', out, '--peer', `${theirs.address}:7000`];
  const proxy = `socks5://${login}@${theirs.address}:1080`;

  await ours
    .start(process.execPath, confinedArgs(getting, { ...set, 'net.proxy': proxy }))
    .waitForSuccess();

  assertSameTree(join(out, 'slow'), join(data, 'slow'));
});

test('tinyproxy carries all that is TCP, and UDP is off with the reason', async (context) => {
  needs(context, 'tinyproxy');
  await startTinyproxy(theirs);
  const set = settingsFor(`http://${login}@${theirs.address}:8888`);
  const service = await serviceOn(ours, set, { traced: true });

  await service.cli('add', torrents.udp.file);
  await download(service, ['http', 'web']);

  expect((await service.network('up')).message).toContain('the DHT, uTP and UDP trackers are off');
  expect(await service.cli('why', 'udp')).toContain('carries no UDP');
  await service.child.stop();
  expect(bypasses(service, (port) => port === 8888)).toEqual([]);
});

test.for([
  ['socks5', 1080, startDante],
  ['http', 8888, startTinyproxy],
])(
  'a password that the %s proxy refuses is the reason, and is not shown',
  async ([scheme, port, startProxy], context) => {
    needs(context, 'tinyproxy');
    await startProxy(theirs);
    const set = { 'net.proxy': `${scheme}://baker:toasted-cheese@${theirs.address}:${port}` };

    const args = confinedArgs(['get', `${WEB}/web.torrent`, '-o', tempDir(), '--verbose'], set);
    const { code, stderr } = await ours.start(process.execPath, args).waitForExit();

    expect(code).toBe(1);
    expect(stderr).toContain(`${theirs.address}:${port} refuses the user name or password`);
    expect(stderr).not.toContain('toasted');
  },
);
