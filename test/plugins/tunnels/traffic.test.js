// Every type of tunnel in one real service, on a mock bridge.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { generateKey, parseDestination } from '../../../plugins/i2p/api/index.ts';
import { MiB, seededBytes, tempDir, writeTree } from '../../support/data.js';
import { mockSam } from '../../support/mock-sam.js';
import { needs } from '../../support/needs.js';
import { freePort } from '../../support/ports.js';
import { until } from '../../support/process.js';
import { httpServer, listening } from '../../support/servers.js';
import { curl, exchange, serviceWithTunnels } from '../../support/tunnels.js';

const LARGE = seededBytes(2 * MiB).toString('hex');
const IDENTIFYING = {
  Referer: 'http://secret.example/',
  'User-Agent': 'Mine/1',
  'Accept-Language': 'cy',
  Via: '1.1 mine',
  From: 'me@example.org',
  'X-Forwarded-For': '10.1.2.3',
};
const friend = generateKey();
const asArguments = (headers) => Object.entries(headers).flatMap((pair) => ['-H', pair.join(': ')]);

const ports = {};
const addresses = {};
/** What the outproxy was asked to CONNECT to. */
const connects = [];
let bridge, service, site;

async function describeRequest(request, response) {
  if (request.url === '/large') return LARGE;
  if (request.url === '/cut') return void response.write('part', () => response.destroy());
  response.setHeader('Server', 'telltale/1.0');
  const { method, url, headers } = request;
  return JSON.stringify({ method, url, headers, body: await readText(request).catch(String) });
}

async function portOf(server) {
  await listening(server);
  return server.address().port;
}

/** It takes every request to the one site. */
function outproxy() {
  return createHttpServer(async (request, response) =>
    response.end(await describeRequest(request, response)),
  ).on('connect', (request, socket) => {
    connects.push([request.url, request.headers['proxy-authorization']]);
    socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(site.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
}

beforeAll(async () => {
  [bridge, site] = await Promise.all([mockSam(), httpServer(describeRequest)]);
  bridge.publish(site.port, 'plain.i2p');
  bridge.publish(await portOf(outproxy()), 'exit.i2p');
  const greeter = await portOf(createServer((socket) => socket.on('error', () => {}).end('hello')));
  const server = (name, type, keys) => [
    name,
    { type, targetPort: site.port, privKeyFile: `${name}.dat`, ...keys },
  ];
  const client = async (name, type, keys) => [
    name,
    { type, listenPort: (ports[name] ??= await freePort()), ...keys },
  ];
  const send = (what) => [`option.i2ptunnel.httpclient.send${what}`, true];
  const login = { 'option.proxyUsername': 'me', 'option.proxyPassword': 'pass:word' };
  const md5 = createHash('md5').update('old:I2P HTTP Proxy:timer').digest('hex');
  const asFriend = { 'option.persistentClientKey': true, privKeyFile: 'friend.dat' };
  const tunnels = Object.fromEntries([
    server('site', 'httpserver'),
    server('strict', 'httpserver', {
      spoofedHost: 'strict.example',
      'option.rejectInproxy': true,
      'option.rejectReferer': true,
      'option.rejectUserAgents': true,
      'option.userAgentRejectList': 'Bot, none',
      'option.maxPosts': 2,
    }),
    server('down', 'httpserver', { targetPort: await freePort() }),
    server('club', 'server', {
      'option.i2cp.enableAccessList': true,
      'option.i2cp.accessList': friend.destination.b32,
      'option.targetForPort.7': `127.0.0.1:${greeter}`,
    }),
    server('foes', 'server', {
      'option.i2cp.enableBlackList': true,
      'option.i2cp.accessList': friend.destination.base64,
      'option.i2p.streaming.maxConnsPerHour': 1,
    }),
    server('socksExit', 'server', { targetPort: (ports.inner = await freePort()) }),
    await client('proxy', 'httpclient', { sharedClient: true }),
    await client('open', 'httpclient', {
      ...Object.fromEntries(['Accept', 'Referer', 'UserAgent', 'Via'].map(send)),
      'option.i2ptunnel.httpclient.allowInternalSSL': true,
    }),
    await client('out', 'httpclient', {
      proxyList: 'exit.i2p',
      'option.outproxyAuth': true,
      'option.outproxyUsername': 'a',
      'option.outproxyPassword': 'b',
    }),
    await client('basic', 'httpclient', { 'option.proxyAuth': true, ...login }),
    await client('digest', 'httpclient', { 'option.proxyAuth': 'digest', ...login }),
    await client('md5', 'httpclient', {
      'option.proxyAuth': 'digest',
      'option.proxy.auth.old.md5': md5,
    }),
    await client('connect', 'connectclient', { sharedClient: true, proxyList: 'exit.i2p' }),
    await client('socks', 'sockstunnel', { sharedClient: true }),
    await client('chained', 'sockstunnel', {
      'option.i2ptunnel.socks.proxy.81': 'socksexit.i2p',
      'option.outproxyAuth': true,
      'option.outproxyUsername': 'me',
      'option.outproxyPassword': 'pass:word',
    }),
    await client('inner', 'sockstunnel', {
      'option.proxyAuth': true,
      'option.outproxyType': 'connect',
      proxyList: 'exit.i2p',
      ...login,
    }),
    await client('raw', 'client', { targetDestination: 'nowhere.i2p,site.i2p' }),
    await client('friend', 'sockstunnel', asFriend),
    await client('greeted', 'client', { targetDestination: 'hello.i2p' }),
  ]);
  bridge.publish(greeter, 'hello.i2p');
  const home = writeTree(tempDir(), { 'friend.dat': friend.bytes });
  // Someone who uses I2P alone needs no net plugin.
  const set = { 'plugin.net.startOnLoad': false };
  service = await serviceWithTunnels(bridge, tunnels, { home, set });
  for (const name of Object.keys(tunnels)) {
    addresses[name] = (await service.tunnel(name)).address;
    bridge.hosts.set(`${name.toLowerCase()}.i2p`, addresses[name]);
  }
});

beforeEach((context) => needs(context, 'curl'));

const through = (name, ...args) => curl('--proxy', `http://127.0.0.1:${ports[name]}`, ...args);
const bySocks = (name, ...args) => curl('--socks5-hostname', `127.0.0.1:${ports[name]}`, ...args);
const seen = async (asking) => JSON.parse((await asking).body);
const statusOf = async (asking) => (await asking).status;

describe('httpclient', () => {
  it('removes what identifies the user, and names the site by its b32', async () => {
    const { url, headers } = await seen(
      through('proxy', 'http://plain.i2p/a/../b?c', '--path-as-is', ...asArguments(IDENTIFYING)),
    );
    expect(url).toBe('/a/../b?c');
    expect(headers).toEqual({
      host: bridge.hosts.get('plain.i2p'),
      accept: '*/*',
      'user-agent': 'MYOB/6.66 (AN/ON)',
      connection: 'close',
    });
  });

  it('sends what its options allow, and never From', async () => {
    const { headers } = await seen(
      through('open', 'http://plain.i2p/', ...asArguments(IDENTIFYING)),
    );
    expect(headers).toMatchObject({
      referer: IDENTIFYING.Referer,
      'user-agent': 'Mine/1',
      'accept-language': 'cy',
      via: '1.1 mine',
    });
    expect(Object.keys(headers)).not.toContain('from');
    expect(Object.keys(headers)).not.toContain('x-forwarded-for');
  });

  it('carries large bodies both ways', async () => {
    expect((await through('proxy', 'http://site.i2p/large')).body === LARGE).toBe(true);
    const file = `@${writeTree(tempDir(), { body: LARGE })}/body`;
    for (const coding of [[], ['-H', 'Transfer-Encoding: chunked']]) {
      const { body } = await seen(through('proxy', 'http://site.i2p/', '-d', file, ...coding));
      expect(body === LARGE).toBe(true);
    }
  });

  it('does not pass off a cut answer as whole', async () => {
    expect(await through('proxy', 'http://site.i2p/cut')).toMatchObject({ code: 18, body: 'part' });
  });

  it('says why a site cannot be reached', async () => {
    expect(await through('proxy', 'http://nowhere.i2p/')).toMatchObject({
      status: 502,
      body: 'cannot look up nowhere.i2p: the router does not know that name\n',
    });
  });

  it('allows CONNECT inside I2P only by choice', async () => {
    const request = 'CONNECT plain.i2p:443 HTTP/1.1\r\n\r\nGET /early HTTP/1.0\r\n\r\n';
    expect(await exchange(ports.proxy, request)).toMatch(/^HTTP\/1.1 403 .*allowInternalSSL/s);
    expect(await exchange(ports.open, request)).toMatch(/^HTTP\/1.1 200 .*"\/early"/s);
  });

  it.each([
    ['basic', '--proxy-basic', 'me:pass:word'],
    ['digest', '--proxy-digest', 'me:pass:word'],
    ['md5', '--proxy-digest', 'old:timer'],
  ])('with %s asks for a password, and keeps it to itself', async (name, scheme, login) => {
    const url = 'http://plain.i2p/page?a=b';
    expect(await statusOf(through(name, url))).toBe(407);
    expect(await statusOf(through(name, url, scheme, '-U', `${login}x`))).toBe(407);
    expect(await exchange(ports[name], 'CONNECT a.i2p:443 HTTP/1.1\r\n\r\n')).toMatch(/^\S+ 407/);
    const { headers } = await seen(through(name, url, scheme, '-U', login));
    expect(Object.keys(headers)).not.toContain('proxy-authorization');
  });
});

describe('hosts outside I2P', () => {
  it('are not reached without an outproxy, nor local ones with one', async () => {
    const [requests, commands] = [site.requests.length, bridge.commands.length];
    const named = `http://localhost:${site.port}/`;
    for (const url of [site.url, named]) {
      for (const name of ['proxy', 'out']) expect(await statusOf(through(name, url))).toBe(403);
      expect((await through('connect', '--proxytunnel', url)).code).toBe(56);
      expect((await bySocks('socks', url)).code).toBe(97);
    }
    expect((await through('proxy', 'http://outside.invalid/')).body).toMatch(/no outproxy/);
    expect((await bySocks('chained', 'http://outside.invalid:82/')).code).toBe(97);
    expect([site.requests.length, bridge.commands.length]).toEqual([requests, commands]);
  });

  it('are asked of the outproxy, by name', async () => {
    const { url, headers } = await seen(
      through('out', 'http://outside.invalid:8/a', ...asArguments(IDENTIFYING)),
    );
    expect(url).toBe('http://outside.invalid:8/a');
    expect(headers).toEqual({
      host: 'outside.invalid:8',
      accept: '*/*',
      'user-agent': expect.stringMatching(/Firefox/),
      'proxy-authorization': 'Basic YTpi',
      connection: 'close',
    });
    expect(await statusOf(through('out', '--proxytunnel', 'http://a.invalid/'))).toBe(200);
    expect(await statusOf(through('connect', '--proxytunnel', 'http://b.invalid/'))).toBe(200);
    expect(await statusOf(bySocks('chained', 'http://c.invalid:81/'))).toBe(200);
    expect(connects).toEqual([
      ['a.invalid:80', 'Basic YTpi'],
      ['b.invalid:80', undefined],
      ['c.invalid:81', undefined],
    ]);
  });
});

describe('httpserver', () => {
  it('tells the site who calls, whatever the caller claims', async () => {
    const forged = {
      'X-I2P-DestB32': 'forged',
      'x-i2p-desthash': 'forged',
      X_I2P_DestB64: 'forged',
      Proxy: 'forged',
      Host: 'forged',
      Connection: 'X-I2P-DestB32',
    };
    const target = ['--request-target', 'http://forged/page'];
    const answer = await seen(
      bySocks('friend', 'http://site.i2p/', ...target, ...asArguments(forged)),
    );
    expect(JSON.stringify(answer)).not.toMatch(/forged/);
    const { headers } = answer;
    expect(headers).toMatchObject({ host: addresses.site, 'x-i2p-destb32': addresses.friend });
    expect(parseDestination(headers['x-i2p-destb64'])).toEqual(friend.destination);
    const hash = headers['x-i2p-desthash'].replaceAll('-', '+').replaceAll('~', '/');
    expect(hash).toBe(friend.destination.hash.toString('base64'));
  });

  it("hides the server's software, clock and address", async () => {
    expect((await through('proxy', '-i', 'http://site.i2p/')).body).not.toMatch(/^(server|date)/im);
    const down = await through('proxy', 'http://down.i2p/');
    expect(down).toMatchObject({ status: 503, body: 'this site is down\n' });
  });

  it('rejects inproxies, referers and listed agents', async () => {
    const ask = (...args) => bySocks('socks', 'http://strict.i2p/', ...args);
    expect((await seen(ask())).headers.host).toBe('strict.example');
    const marks = [
      'X-Forwarded-For: a',
      'Forwarded: a',
      'Referer: a',
      'User-Agent: aBot',
      'User-Agent:',
    ];
    for (const mark of marks) expect(await statusOf(ask('-H', mark))).toBe(403);
  });

  it("limits each caller's posts", async () => {
    const post = (name) => statusOf(bySocks(name, 'http://strict.i2p/', '-d', 'a'));
    const statuses = [];
    for (const name of ['socks', 'socks', 'socks', 'friend']) statuses.push(await post(name));
    expect(statuses).toEqual([200, 200, 429, 200]);
    expect(await statusOf(bySocks('socks', 'http://strict.i2p/'))).toBe(200);
  });
});

describe.concurrent.each([
  ['httpclient', 'proxy', 'http://plain.i2p'],
  ['httpserver', 'raw', ''],
])('%s lets no second request past its filter', (_type, name, origin) => {
  const hidden = `GET ${origin}/hidden HTTP/1.1\r\nHost: a\r\n\r\n`;
  const length = `Content-Length: ${hidden.length}`;
  it.each([
    ['kept alive', 'Connection: keep-alive', hidden, 200],
    ['after an upgrade', 'Connection: upgrade\r\nUpgrade: h2c', hidden, 200],
    [
      'as a body whose length is hop-by-hop',
      `Connection: content-length\r\n${length}`,
      hidden,
      200,
    ],
    ['after the last chunk', 'Transfer-Encoding: chunked', `0\r\n\r\n${hidden}`, 200],
    ['with two framings', `${length}\r\nTransfer-Encoding: chunked`, `0\r\n\r\n${hidden}`, 400],
    ['with two lengths', `Content-Length: 0\r\n${length}`, hidden, 400],
    ['with an odd coding', 'Transfer-Encoding: gzip, chunked', `0\r\n\r\n${hidden}`, 501],
    ['behind a bare line feed', `A: b\n\n${hidden.trim()}`, '', 400],
    ['in a huge head', `A: ${'a'.repeat(33_000)}`, hidden, 431],
  ])('%s', async (_how, headers, rest, status) => {
    const head = `GET ${origin}/first HTTP/1.1\r\nHost: a\r\n${headers}\r\n\r\n`;
    const answer = await exchange(ports[name], head + rest);
    expect(answer.match(/^HTTP\/1.1 \d+/gm)).toEqual([`HTTP/1.1 ${status}`]);
    expect(site.requests.map(({ url }) => url)).not.toContain('/hidden');
  });
});

describe('the other types', () => {
  it('client passes on what a server says first, and then its close', async () => {
    expect(await exchange(ports.greeted, '')).toBe('hello');
  });

  it('connectclient takes CONNECT alone', async () => {
    expect(await statusOf(through('connect', '--proxytunnel', 'http://plain.i2p/'))).toBe(200);
    expect(await statusOf(through('connect', 'http://plain.i2p/'))).toBe(405);
  });

  it('sockstunnel speaks 4a and 5, and only 5 has a password', async () => {
    const by4a = (name) => curl('--socks4a', `127.0.0.1:${ports[name]}`, 'http://plain.i2p/');
    expect(await statusOf(by4a('socks'))).toBe(200);
    expect((await by4a('inner')).code).toBe(97);
    expect((await bySocks('inner', 'http://plain.i2p/')).code).toBe(97);
    expect((await bySocks('inner', 'http://plain.i2p/', '-U', 'me:no')).code).toBe(97);
    expect(await statusOf(bySocks('inner', 'http://plain.i2p/', '-U', 'me:pass:word'))).toBe(200);
    const bind = '\x05\x01\x00\x05\x02\x00\x03\x05a.i2p\x00\x50';
    expect(await exchange(ports.socks, bind)).toMatch('\x05\x00\x05\x07');
  });

  it('server keeps to its access list, its limits and its ports', async () => {
    const statuses = [];
    for (const host of ['club', 'foes']) {
      for (const name of ['friend', 'socks', 'socks']) {
        statuses.push(await statusOf(bySocks(name, `http://${host}.i2p/`)));
      }
    }
    expect(statuses).toEqual([200, 0, 0, 0, 200, 0]);
    expect((await bySocks('friend', '--http0.9', 'http://club.i2p:7/')).body).toBe('hello');
  });

  it('shared clients have one address, and every other tunnel its own', () => {
    expect([addresses.connect, addresses.socks]).toEqual([addresses.proxy, addresses.proxy]);
    expect(new Set(Object.values(addresses)).size).toBe(Object.keys(addresses).length - 2);
  });
});

it('keeps no connection once its users have gone, and ends those of a tunnel that stops', async () => {
  const open = async () =>
    (await service.api('GET', '/tunnels')).tunnels.filter(({ connections }) => connections > 0);
  await until('every connection to end', async () => (await open()).length === 0);
  const idle = connect(ports.raw, '127.0.0.1').on('error', () => {});
  await until('a connection', async () => (await open()).length === 2);
  await Promise.all([service.api('POST', '/tunnels/site/stop'), once(idle.resume(), 'close')]);
  expect(await service.stop()).toMatchObject({ code: 0 });
});
