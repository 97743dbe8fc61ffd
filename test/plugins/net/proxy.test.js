import { createServer } from 'node:net';
import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AllowList } from '../../../plugins/net/allow-list.ts';
import {
  guardTracker,
  guardWebSeed,
  hideUrls,
  httpGet,
  serviceTransport,
} from '../../../plugins/net/api/index.ts';
import { relayOf } from '../../../plugins/net/proxy/association.ts';
import { httpConnect } from '../../../plugins/net/proxy/http-connect.ts';
import { ProxyTransport } from '../../../plugins/net/proxy/proxy-transport.ts';
import { datagramHeader, socks5, unwrapDatagram } from '../../../plugins/net/proxy/socks5.ts';
import { parseProxyUrl } from '../../../plugins/net/proxy/url.ts';
import { ipAddress, transportFor } from '../../../plugins/snark/api/index.ts';
import { runBoojum } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { httpServer, listening } from '../../support/servers.js';
import { socksServer } from '../../support/socks-server.js';

const { signal } = new AbortController();
const PEER = ipAddress('127.0.0.9', 6881);

async function through(url, set) {
  const router = await testRouter({
    only: ['net'],
    set: { 'net.proxy': url, 'net.utp': 'false', ...set },
  });
  const transport = transportFor(router.extensions, 'ip');
  const reaches = (state) =>
    until(state, () => transport.state().state === state && transport.state());
  return { router, transport, reaches };
}

/** A route with no socket behind it, and so free of the loopback-only list of the other tests. */
function unpluggedRoute(openStream) {
  const { clock, scheduler } = fakeTime();
  const sockets = { assertRunning() {}, isRunning: true };
  const gate = { allow: new AllowList(''), scheduler, log: recordingLog(), sockets };
  const route = new ProxyTransport(parseProxyUrl('socks5://127.0.0.1:1'), { openStream }, gate);
  return { clock, route, log: gate.log };
}

/** A stream on which the proxy says these chunks, each after the one before has been read. */
function saying(chunks) {
  const stream = new Duplex({
    highWaterMark: 0,
    read: () =>
      setImmediate(() => (chunks.length > 0 ? stream.push(chunks.shift()) : stream.destroy())),
    write: (_chunk, _encoding, done) => done(),
  });
  return stream;
}

describe('net.proxy', () => {
  test('takes the usual spellings', () => {
    expect(parseProxyUrl('SOCKS5H://[::1]/')).toMatchObject({
      kind: 'socks5',
      host: '::1',
      port: 1080,
    });
    expect(parseProxyUrl('http://me@home.example:p@ss:%23@proxy.example:3128')).toMatchObject({
      login: { user: 'me@home.example', password: 'p@ss:#' },
      label: 'the HTTP proxy proxy.example:3128',
    });
  });

  test('keeps any password, and one that is accepted is hidden in the API', () => {
    fc.assert(
      fc.property(fc.string({ maxLength: 30 }), fc.boolean(), (middle, escaped) => {
        const password = `Sn${middle}rk`;
        const url = `socks5://me:${escaped ? encodeURIComponent(password) : password}@10.0.0.1:1080`;
        if (escaped) expect(parseProxyUrl(url).login.password).toBe(password);
        else if (/[\s"/?#\\]/.test(password))
          return void expect(() => parseProxyUrl(url)).toThrow('%20');
        expect(hideUrls(url)).toBe('socks5://10.0.0.1:1080');
      }),
    );
  });

  test.each([
    'socks4://me:hunter2@a:1',
    'me:hunter2@a:1',
    'socks5://me:hunter2#1@a:1',
    'http://me:hunter2@a:0',
  ])('a mistake stops the command, and is not quoted: %s', async (url) => {
    const home = writeTree(tempDir(), { 'net.config': `net.proxy=${url}\n` });
    const { code, stderr } = await runBoojum(
      ['get', 'ab'.repeat(20), '-o', tempDir(), '--verbose'],
      { home },
    );
    expect(code).not.toBe(0);
    expect(stderr).toContain('net.config line 1: net.proxy is not valid; give');
    expect(stderr).not.toContain('hunter2');
  });
});

describe('what a proxy says', () => {
  const REPLIES = [
    [socks5, Buffer.of(5, 0, 5, 0, 0, 3, 2, 97, 98, 0, 80)],
    [socks5, Buffer.of(5, 0, 5, 0, 0, 4, ...Buffer.alloc(18))],
    [httpConnect, Buffer.from('HTTP/1.0 200 Fine\r\nVia: x\r\n\r\n')],
  ];

  test('may come in any pieces, and the bytes after it are kept', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...REPLIES),
        fc.uniqueArray(fc.integer({ min: 1, max: 10 })),
        async ([protocol, reply], cuts) => {
          const bytes = Buffer.concat([reply, Buffer.from('early')]);
          const ends = [...cuts.sort((a, b) => a - b), bytes.length];
          const stream = saying(ends.map((end, at) => bytes.subarray(ends[at - 1] ?? 0, end)));
          await protocol.connect(stream, undefined, PEER);
          expect(String(stream.read())).toBe('early');
        },
      ),
    );
  });

  test.each([
    [socks5, 'HTTP/1.1 400 Bad\r\n\r\n', 'does not speak SOCKS5'],
    [socks5, '\x05\xff', 'wants a user name and password'],
    [socks5, '\x05\x00\x05\x05\x00', 'the proxy answers: connection refused'],
    [socks5, '\x05\x00\x05\x00\x00\x09\x00', 'does not speak SOCKS5'],
    [socks5, '\x05\x00\x05\x00\x00\x01\x00', 'closed the connection'],
    [httpConnect, '\x05\xff', 'does not speak HTTP'],
    [httpConnect, 'HTTP/1.1 403 No\r\n\r\n', 'the proxy answers: HTTP 403'],
    [httpConnect, `HTTP/1.1 200 OK\r\n${'X: y\r\n'.repeat(4000)}\r\n`, 'does not speak HTTP'],
  ])('is refused with the reason, case %#', async (protocol, text, reason) => {
    const stream = saying([Buffer.from(text, 'latin1')]);
    await expect(protocol.connect(stream, undefined, PEER)).rejects.toThrow(reason);
  });

  test('in a datagram reads back, and junk is dropped', () => {
    const address = fc.tuple(fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain()), fc.nat(0xffff));
    fc.assert(
      fc.property(address, fc.uint8Array(), fc.nat(), ([host, port], payload, cut) => {
        const [from, message] = [ipAddress(host, port), Buffer.from(payload)];
        const header = datagramHeader(from);
        expect(unwrapDatagram(Buffer.concat([header, message]))).toEqual({ from, message });
        expect(unwrapDatagram(header.subarray(0, cut % header.length))).toBeUndefined();
        expect(unwrapDatagram(Buffer.from(header).fill(1, 2, 3))).toBeUndefined();
      }),
    );
  });

  test('of its relay does not lead further in than the proxy is', () => {
    const relay = (host) => relayOf(ipAddress(host, 9), '11.0.0.1').host;
    expect(['0.0.0.0', '127.0.0.1', '10.0.0.1', 'relay.example'].map(relay)).toEqual(
      Array(4).fill('11.0.0.1'),
    );
    expect(relay('11.0.0.2')).toBe('11.0.0.2');
  });
});

describe('names', () => {
  const { route } = unpluggedRoute();

  test('are left to the proxy, but an address in any notation is seen as one', async () => {
    const names = [
      'Tracker.Example',
      'bücher.example',
      '0x7f.1',
      '2130706433',
      '[::ffff:10.0.0.1]',
      'a.localhost',
    ];
    const found = await Promise.all(names.map(async (name) => (await route.resolve(name))[0]));
    expect(found).toEqual([
      'tracker.example',
      'xn--bcher-kva.example',
      '127.0.0.1',
      '127.0.0.1',
      '10.0.0.1',
      '127.0.0.1',
    ]);
  });

  test.each([
    ['tracker.i2p', 'not on the ordinary internet'],
    ['a.ONION.', 'not on the ordinary internet'],
    ['router', 'a local name'],
    ['nas.local', 'a local name'],
    ['0', 'not the address of a host'],
    ['a.example\r\nHost: b.example', 'no such host'],
    [`${'a.'.repeat(130)}example`, 'no such host'],
  ])('never reach it if they are like %j', async (name, reason) => {
    await expect(route.resolve(name)).rejects.toThrow(reason);
  });

  test('do not get a request past the guards', async () => {
    const get = (url, guard) => httpGet(route, new URL(url), { signal, maxBytes: 1, guard });
    await expect(get('http://a.localhost/admin', guardTracker)).rejects.toThrow('/announce');
    await expect(get('http://0xa.1/?reboot', guardWebSeed)).rejects.toThrow('may not have a query');
  });
});

test('a silent proxy is down after 20 s, is probed ever less often, and meanwhile gets no dial', async () => {
  let opened = 0;
  const { clock, route, log } = unpluggedRoute(async () => {
    opened++;
    return new Duplex({ read() {}, write() {} });
  });
  route.server.start();
  await clock.advance(19_000);
  expect(route.state().state).toBe('connecting');
  await clock.advance(1100);
  await expect(route.dialTcp(PEER, signal)).rejects.toThrow(
    'cannot be reached (timed out), so nothing is sent',
  );
  expect(opened).toBe(1);
  await clock.advance(600_000);
  expect(opened).toBeGreaterThan(10);
  expect(opened).toBeLessThan(18);
  expect(log.lines).toHaveLength(1);
});

describe('through a proxy', () => {
  test.for([false, true])(
    'a connection is known by its peer, and loses no byte (early: %s)',
    async (early) => {
      const proxy = await socksServer({
        answer(_request, socket) {
          if (early) socket.write(Buffer.concat([proxy.success(), Buffer.from('hello ')]));
          return early && socket.pipe(socket);
        },
      });
      const { transport } = await through(proxy.url);
      const connection = await transport.dial(PEER, signal);
      let heard = '';
      connection.write(Buffer.from('there'));
      connection.receive({
        data: (buffer, length) => (heard += buffer.toString('latin1', 0, length)),
        closed() {},
      });
      await until('the echo', () => heard.endsWith('there'));
      expect([heard, connection.remote]).toEqual([early ? 'hello there' : 'there', PEER]);
    },
  );

  test('net.allow still holds, and there is no multicast', async () => {
    const proxy = await socksServer();
    const { transport } = await through(proxy.url, { 'net.allow': '127.0.0.1' });
    await expect(transport.dial(PEER, signal)).rejects.toThrow('net.allow does not include');
    await expect(transport.resolve('a.example')).rejects.toThrow('loopback only');
    const port = await transport.bindDatagrams(0, { message() {} });
    expect(port.send(Buffer.of(1), PEER)).toBe(false);
    await expect(transport.joinGroup(ipAddress('239.1.1.1', 1), () => {})).rejects.toThrow(
      'net.proxy',
    );
    expect(proxy.requests.filter(([, command]) => command === 1)).toEqual([]);
  });

  test('a datagram port outlasts an outage, which is told', async () => {
    const proxy = await socksServer({ relay: (datagram) => [Buffer.of(0), datagram] });
    const { transport, reaches } = await through(proxy.url);
    const heard = [];
    const port = await transport.bindDatagrams(0, {
      message: (message, from) => heard.push([`${message}`, from]),
    });
    expect(port.send(Buffer.from('before'), PEER)).toBe(true);
    await until('the echo', () => heard.length === 1);
    await reaches('up');
    let ups = 0;
    transport.onUp(() => ups++);

    proxy.stop();
    expect((await reaches('down')).advice).toContain('start the proxy');
    await until('sends to fail', () => !port.send(Buffer.from('lost'), PEER));
    await proxy.restart();
    await reaches('up');
    port.send(Buffer.from('after'), PEER);

    await until('the echo', () => heard.length === 2);
    expect([heard, ups]).toEqual([
      [
        ['before', PEER],
        ['after', PEER],
      ],
      1,
    ]);
  });

  test('one that refuses UDP, or one host, stays up', async () => {
    const proxy = await socksServer({
      answer: (request, socket) => socket.end(Buffer.of(5, request[1] === 3 ? 7 : 4)),
    });
    const { transport, reaches } = await through(proxy.url);
    await expect(transport.openDatagrams(PEER, {})).rejects.toThrow('carries no UDP');
    await expect(transport.dial(PEER, signal)).rejects.toThrow('host unreachable');
    expect((await reaches('up')).message).toContain('the DHT, uTP and UDP trackers are off');
  });

  test('a service on this machine is reached only by those who ask for it as one', async () => {
    const notProxy = await listening(
      createServer((socket) => socket.end('220 hello\r\n').resume()),
    );
    const { router, transport, reaches } = await through(`socks5://${notProxy}`);
    expect((await reaches('down')).message).toContain('does not speak SOCKS5');
    const url = new URL((await httpServer(() => 'here')).url);
    const get = (way) => httpGet(way, url, { signal, maxBytes: 10 });

    await expect(get(transport)).rejects.toThrow('nothing is sent');
    expect(String((await get(serviceTransport(router.extensions, 'localhost'))).body)).toBe('here');
    expect(serviceTransport(router.extensions, '10.0.0.1')).toBe(transport);
  });
});
