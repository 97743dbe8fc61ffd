// Carriers from outside the net plugin: the recipe in docs/contributing.md, and one like WebRTC's.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Carrier, ClosedNetwork, ipAddress, Session } from '../../../plugins/api.ts';
import { streamConnection, transportFor } from '../../../plugins/api.ts';
import { tempDir, writeTree } from '../../support/data.js';
import { namedTorrent } from '../../support/downloads.js';
import { freePort } from '../../support/ports.js';
import { onCleanup, until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { socksServer } from '../../support/socks-server.js';

const { signal } = new AbortController();
const PAGE = readFileSync(new URL('../../../docs/contributing.md', import.meta.url), 'utf8');
const [, RECIPE] = /### A carrier\n.*?```js\n(.*?)```/s.exec(PAGE);

/** A router with the recipe installed. TCP is its only built-in carrier. */
async function withRecipe(port, set) {
  const home = tempDir();
  writeTree(home, {
    'plugins/altport/plugin.config': 'name=altport\nversion=1.0.0\nmodule=module.mjs\n',
    'plugins/altport/module.mjs': RECIPE,
  });
  const router = await testRouter({
    home,
    only: ['net', 'storage', 'snark', 'altport'],
    set: { 'altport.port': `${port}`, 'net.utp': 'false', ...set },
  });
  return Object.assign(router, { transport: transportFor(router.extensions, 'ip') });
}

/** Starts snark, and adds the torrent with or without its data. */
async function add(router, { metainfo, name, content }, { seed, peers } = {}) {
  const dir = tempDir();
  if (seed) writeFileSync(join(dir, name), content);
  await router.startClient('snark');
  const torrent = await router.get(Session).add(metainfo, { dir, peers });
  const reaches = (state) => until(state, () => torrent.status().state === state);
  await reaches(seed ? 'seeding' : 'downloading');
  return { reaches, data: () => readFileSync(join(dir, name)) };
}

/** Records the sockets that it accepts. */
async function server(host = '127.0.0.1') {
  const sockets = [];
  const listener = createServer((socket) => sockets.push(socket.on('error', () => {})));
  await once(listener.listen(0, host), 'listening');
  onCleanup(() => void listener.close());
  return { sockets, port: listener.address().port };
}

/** An address at which TCP is refused, so that only the recipe's carrier can connect. */
const closedPort = async (host = '127.0.0.1') => ipAddress(host, await freePort());

describe("the recipe's carrier", () => {
  test('carries a download', async () => {
    const [port, torrent] = [await freePort(), namedTorrent('carried', 1_000_000)];
    await add(await withRecipe(port), torrent, { seed: true });
    const leecher = await add(await withRecipe(port), torrent, { peers: [await closedPort()] });
    await leecher.reaches('seeding');
    expect(leecher.data().equals(torrent.content)).toBe(true);
  });

  test('is dialled after TCP, also once net has restarted', async () => {
    const [usual, other] = [await server(), await server()];
    const router = await withRecipe(other.port);
    await router.stopPlugin('net');
    await router.startPlugin('net');
    const transport = transportFor(router.extensions, 'ip');
    const dial = async (address) => (await transport.dial(address, signal)).protocol;
    expect(await dial(ipAddress('127.0.0.1', usual.port))).toBe('tcp');
    expect(await dial(await closedPort())).toBe('altport');
  });

  test('obeys net.allow', async () => {
    const { port, sockets } = await server('127.0.0.2');
    const { transport } = await withRecipe(port, { 'net.allow': '127.0.0.1' });
    await expect(transport.dial(await closedPort('127.0.0.2'), signal)).rejects.toThrow(
      'net.allow does not include 127.0.0.2',
    );
    expect(sockets).toEqual([]);
  });

  test('obeys net.bind', async () => {
    const { port, sockets } = await server();
    const { transport } = await withRecipe(port, { 'net.bind': '127.0.0.7' });
    await transport.dial(await closedPort(), signal);
    expect((await until('the call', () => sockets[0])).remoteAddress).toBe('127.0.0.7');
  });

  test('obeys net.proxy', async () => {
    const { port, sockets } = await server();
    const portOf = (request) => request.readUInt16BE(request.length - 2);
    const refusal = Buffer.of(5, 5, 0, 1, 0, 0, 0, 0, 0, 0);
    const proxy = await socksServer({
      answer: (request, socket) => portOf(request) !== port && socket.end(refusal),
    });
    const { transport } = await withRecipe(port, { 'net.proxy': proxy.url });
    expect((await transport.dial(await closedPort(), signal)).protocol).toBe('altport');
    expect(proxy.requests.map(portOf)).toContain(port);
    expect(sockets).toEqual([]);
  });

  test('is cut off while the network is closed', async () => {
    const { port, sockets } = await server();
    const { transport, extensions } = await withRecipe(port);
    const address = await closedPort();
    await transport.dial(address, signal);
    await until('the call', () => sockets[0]);
    extensions.contribute(ClosedNetwork, { networks: ['ip'], message: 'in doubt', advice: null });
    await until('the reset', () => sockets[0].destroyed);
    await expect(transport.dial(address, signal)).rejects.toThrow('in doubt');
    expect(sockets).toHaveLength(1);
  });

  test('stops and starts accepting with its plugin', async () => {
    const port = await freePort();
    const router = await withRecipe(port);
    const { transport } = router;
    const accepted = [];
    await transport.listen(0, ({ protocol }) => accepted.push(protocol));
    const call = () => transport.openStream(ipAddress('127.0.0.1', port), signal);
    await router.stopPlugin('altport');
    await expect(call()).rejects.toThrow('ECONNREFUSED');
    await router.startPlugin('altport');
    await until('the port', () => call().catch(() => false));
    expect(await until('the accept', () => accepted[0])).toBe('altport');
  });
});

test('a carrier that dials nobody carries a download between peers that it has paired', async () => {
  const torrent = namedTorrent('paired', 1_000_000);
  const relay = await server();
  const startPeer = async (options) => {
    const router = await testRouter({ only: ['net', 'storage', 'snark'] });
    const added = await add(router, torrent, options);
    const address = ipAddress('127.0.0.1', relay.port);
    const pair = () =>
      router.extensions.contribute(Carrier, {
        name: 'relay',
        async listen(port, accept, sockets) {
          const stream = await sockets.openStream(address, signal);
          accept(streamConnection(stream, address, 'relay'), torrent.infoHash);
          return { port, dispose: () => void stream.destroy() };
        },
      });
    return { ...added, pair };
  };
  const [seeder, leecher] = [await startPeer({ seed: true }), await startPeer()];
  seeder.pair();
  leecher.pair();
  const [a, b] = await until('both peers', () => relay.sockets.length === 2 && relay.sockets);
  a.pipe(b).pipe(a);
  await leecher.reaches('seeding');
  expect(leecher.data().equals(torrent.content)).toBe(true);
});
