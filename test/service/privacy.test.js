// When in doubt, the real command sends nothing, says why, and goes on once the line is mended.
import { readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bencode } from '../../plugins/snark/api/index.ts';
import { runBoojum, setArgs } from '../support/boojum.js';
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { networkOf, onI2p, torrentFile } from '../support/i2p-torrents.js';
import { mockSam } from '../support/mock-sam.js';
import { needs } from '../support/needs.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/process.js';
import { httpServer, listening } from '../support/servers.js';
import { startService } from '../support/service.js';
import { traceBoojum } from '../support/socket-trace.js';
import { socksServer } from '../support/socks-server.js';
import { serviceWithTunnels } from '../support/tunnels.js';

const tracker = () => httpServer(() => bencode.encode({ interval: 1800, peers: '' }));
const trackers = (...urls) => ({ 'announce-list': urls.map((url) => [url]) });
const reasonOf = async (service, { infoHash }) =>
  (await service.api('GET', `/torrents/${infoHash}/why`)).reason;
const logOf = ({ home }) => readFileSync(join(home, 'logs', 'log-0.txt'), 'utf8');

function waitForNetwork(service, name, state) {
  const check = async () => (await networkOf(service, name))?.state === state;
  return until(`${name} to be ${state}`, check);
}

test('one-off commands open no connection while a proxy is typed with a colon', async (context) => {
  needs(context, 'strace');
  const server = await tracker();
  const home = writeTree(tempDir(), { 'net.config': 'net.proxy: socks5://me:hunter2=x@[::1]:1' });
  const file = torrentFile(namedTorrent('a', 1, trackers(`${server.url}/announce`)));
  for (const args of [
    ['get', file, '-o', tempDir(), '--peer', `127.0.0.1:${server.port}`],
    ['peers', `${server.url}/a.torrent`],
    ['plugin', 'install', `${server.url}/a.su3`],
  ]) {
    const child = traceBoojum(args, { allow: '127.0.0.0/8,::1', home });
    const { code, stderr } = await child.waitForExit();
    expect(code).toBe(1);
    expect(stderr).toContain('net.config line 1 seems meant for net.proxy');
    expect(stderr).not.toContain('hunter2');
    await until('the whole trace', () => child.trace().includes('seems meant for'));
    expect(child.trace()).not.toMatch(/(connect|sendto|sendmsg|sendmmsg)\(.*AF_INET/);
  }
});

test('the service stays closed, says why, and uses the proxy once the line is mended', async () => {
  const [server, proxy] = [await tracker(), await socksServer()];
  const url = proxy.url;
  const home = writeTree(tempDir(), { 'net.config': `net.proxy: ${url}` });
  const service = await startService({ home, set: { 'hooks.added.url': `${server.url}/hook` } });
  const torrent = namedTorrent('a', 1, trackers(`${server.url}/announce`));
  await service.add(torrent.bytes);
  const fetched = await service.request('POST', '/torrents', { source: `${server.url}/b` });

  const why = 'net.config line 1 seems meant for net.proxy';
  expect(fetched.body.error).toContain(why);
  await until('the reason', async () => (await reasonOf(service, torrent)).includes(why));
  expect(JSON.stringify(await service.api('GET', '/problems'))).toContain(why);
  expect(await service.run(['config', 'check'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(why),
  });
  expect([server.requests, proxy.requests]).toEqual([[], []]);

  writeTree(home, { 'net.config': `net.proxy=${url}` });
  const isAnnounce = (request) => request.readUInt16BE(request.length - 2) === server.port;
  await until('an announce through the proxy', () => proxy.requests.some(isAnnounce));
  expect(JSON.stringify(await service.api('GET', '/problems'))).not.toContain(why);
  expect((await service.stop()).stderr).toContain(why);
  expect(logOf(service)).toContain(why);
  expect(server.requests).toEqual([]);
});

test('an edit cuts open connections, and a new proxy applies without a restart', async () => {
  const [service, proxy, sockets] = [await startService(), await socksServer(), []];
  const peer = await listening(
    createServer((socket) => sockets.push(socket.on('error', () => {}).resume())),
  );
  await service.add(namedTorrent('a').bytes, { peers: peer });
  await until('a connection', () => sockets.length > 0);

  writeTree(service.home, { 'config.d/vpn.conf': 'bind=tun0' });
  await waitForNetwork(service, 'ip', 'down');
  await until('the connections to end', () => sockets.every((socket) => socket.destroyed));
  rmSync(join(service.home, 'config.d', 'vpn.conf'));
  await waitForNetwork(service, 'ip', 'up');

  writeTree(service.home, { 'net.config': `net.proxy=${proxy.url}` });
  const isProxied = async () => (await networkOf(service, 'ip'))?.message?.startsWith('through');
  await until('the proxy to be used', isProxied);
  // Losing the line, as when an editor empties the file, must not lose the proxy.
  writeTree(service.home, { 'net.config': '' });
  await until('the notice', () => /net.proxy has changed, and needs/.test(service.child.stderr));
  expect(await isProxied()).toBe(true);
  // Nor may the restart that another edit causes.
  writeTree(service.home, { 'net.config': 'net.dns=127.0.0.1' });
  await until('the restart', () => /net.dns has changed/.test(service.child.stderr));
  await waitForNetwork(service, 'ip', 'up');
  expect(await isProxied()).toBe(true);

  for (const verb of ['stop', 'start']) await service.run(['plugin', verb, 'net']);
  await waitForNetwork(service, 'ip', 'up');
  expect(await isProxied()).toBeFalsy();
});

test('a value that is not valid is the reason given, and mending it starts the plugin', async () => {
  const home = writeTree(tempDir(), { 'net.config': 'net.encryption=required' });
  const service = await startService({ home });
  const torrent = namedTorrent('a');
  await expect(service.add(torrent.bytes)).rejects.toThrow('gives net.encryption a value');
  writeTree(home, { 'net.config': 'net.encryption=require' });
  await waitForNetwork(service, 'ip', 'up');
});

test('mending snark.network puts the service on I2P, which --set cannot do from outside', async () => {
  const [bridge, server] = [await mockSam(), await tracker()];
  const home = writeTree(tempDir(), { 'net.config': 'snark.network=i2p' });
  const set = onI2p(bridge, { 'console.port': await freePort() });
  const service = await startService({ home, set });
  const torrent = namedTorrent('a', 1, trackers(`${server.url}/announce`));
  await service.add(torrent.bytes);
  const refused = await service.run(['add', '1'.repeat(40), '--set', 'snark.network=i2p']);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('does not reach') });

  writeTree(home, { 'snark.config': 'snark.network=i2p' });
  const reason = () => reasonOf(service, torrent).catch(() => '');
  await until('the restart', async () => (await reason()).includes('snark.network is i2p'));
  expect(await service.add(namedTorrent('b').bytes)).toMatchObject({ network: 'i2p' });
  await service.stop();
  expect(server.requests).toEqual([]);
});

test('torrents and tunnels leave the I2P router alone while an I2P setting is in doubt', async () => {
  const bridge = await mockSam();
  const home = writeTree(tempDir(), { 'i2p.config': 'i2p.options: inbound.length=5' });
  const web = { type: 'server', targetPort: await freePort(), privKeyFile: 'web.dat' };
  const service = await serviceWithTunnels(bridge, { web }, { home, set: onI2p(bridge) });
  const torrent = namedTorrent('a', 1, trackers('http://tracker.i2p/a'));
  await service.add(torrent.bytes);
  await until('the reason', async () => (await reasonOf(service, torrent)).includes('i2p.options'));
  expect(bridge.commands).toEqual([]);

  writeTree(home, { 'i2p.config': 'i2p.options=inbound.length=5' });
  await waitForNetwork(service, 'i2p', 'up');
  await service.tunnel('web');
  for (const line of bridge.commands.filter((each) => each.startsWith('SESSION CREATE')))
    expect(line).toContain('inbound.length=5');

  writeTree(home, { 'i2p.config': 'i2p.optoins=inbound.length=5' });
  await until('the sessions to end', () => bridge.sessions.size === 0);
});

test('trackers that are destinations are asked over I2P, and nowhere else', async (context) => {
  needs(context, 'strace');
  const [bridge, server] = [await mockSam(), await tracker()];
  const { destination } = bridge.sessions.get(bridge.publish(server.port));
  const urls = [`http://${destination}/a`, `http://i2p/${destination}/announce.php`, 'dht://x'];
  const args = ['get', torrentFile(namedTorrent('a', 1, trackers(...urls))), '-o', tempDir()];
  const child = traceBoojum([...args, ...setArgs(onI2p(bridge, { 'tracker.allTiers': true }))], {
    allow: '127.0.0.0/8,::1',
  });
  const paths = () => new Set(server.requests.map(({ url }) => url.split('?')[0]));
  await until('both announces', () => paths().size === 2);
  await child.stop();
  expect(paths()).toEqual(new Set(['/a', '/announce.php']));
  expect(child.strays(bridge)).toEqual([]);
});

test('adding a torrent with trackers on both sides says which network it took', async () => {
  const [service, server] = [await startService(), await tracker()];
  const both = trackers('http://tracker.i2p/a', `${server.url}/announce`);
  const said = 'was put on the ip network';
  expect((await service.add(namedTorrent('a', 1, both).bytes)).notice).toContain(said);
  const torrent = namedTorrent('b', 1, both);
  expect((await service.run(['add', torrentFile(torrent)])).stderr).toContain(said);
  const { address } = await torrent.seed();
  const got = await runBoojum(['get', torrentFile(torrent), '-o', tempDir(), '--peer', address]);
  expect(got).toMatchObject({ code: 0, stderr: expect.stringContaining(said) });
  await service.stop();
  expect(logOf(service)).toContain(said);
});
