import { once } from 'node:events';
import fs from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { isAllowedHost } from '../../../plugins/console/access/origin.ts';
import { refuse } from '../../../plugins/console/access/refusal.ts';
import { FailureLimiter } from '../../../plugins/console/access/throttle.ts';
import { HttpError } from '../../../plugins/console/api/index.ts';
import { runBoojum } from '../../support/boojum.js';
import { MiB, tempDir, writeTree } from '../../support/data.js';
import { fakeTime } from '../../support/fake-clock.js';
import { pluginFiles } from '../../support/router.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const PLUGIN = `
  bind(point('console.Webapp')).toConstantValue({ name: 'hello', handle: (_, out) => out.end('hi') });
  bind(point('console.ApiRoutes')).toConstantValue({
    routes: () => [{ method: 'GET', path: '/hello', summary: 'Greets', handle: () => 'hi' }],
  });`;

let service;
beforeAll(async () => {
  const home = writeTree(tempDir(), pluginFiles('hello', PLUGIN));
  service = await startService({ home, set: { 'console.allowedHosts': 'NAS.example' } });
});

/** Unlike `fetch`, this sends every header and path as it is given. */
function send(path, headers = {}, options = {}) {
  return new Promise((resolve, reject) => {
    request(service.url, { path, headers, agent: false, ...options }, async (response) =>
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: await text(response),
      }),
    )
      .on('error', reject)
      .end();
  });
}

const bearer = (token = service.token) => ({ Authorization: `Bearer ${token}` });
const basic = (pair) => ({ Authorization: `Basic ${btoa(pair)}` });
const statusWith = async (headers, options) => (await send('/hello/', headers, options)).status;

test('every route refuses a request without credentials, and all in the same words', async () => {
  const { paths } = await service.api('GET', '/openapi.json');
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method, path.replace(/\{\w+\}/g, '0')]),
  );
  expect(routes).toContainEqual(['get', '/api/v1/hello']);
  expect(routes).toContainEqual(['post', '/api/v1/router/stop']);
  expect(routes.length).toBeGreaterThan(30);
  const own = ['/settings', '/torrents/0', '/assets/app.js', '/logout', '/login/', '/login/../'];
  const others = [
    ...own,
    '/favicon.ico',
    '/metrics',
    '/healthy',
    '/',
    '/hello',
    '/hello/',
    '/nothing',
    '/api/v1/%zz',
    '//api/v1/router',
    '/x/../',
  ];
  const answers = new Set();
  for (const [method, path] of [...routes, ...others.map((path) => ['get', path])]) {
    const { status, headers, body } = await send(path, {}, { method });
    expect([method, path, status]).toEqual([method, path, 401]);
    answers.add(JSON.stringify([{ ...headers, date: '' }, body]));
  }
  expect([...answers]).toEqual([expect.not.stringMatching(/boojum|fastify|access-control/i)]);
  for (const method of ['HEAD', 'OPTIONS']) expect(await statusWith({}, { method })).toBe(401);
});

test('takes the token as Bearer, or as the password of admin, and in no other way', async () => {
  const { token } = service;
  expect(await statusWith(bearer())).toBe(200);
  expect(await statusWith({ Authorization: `bearer ${token}` })).toBe(200);
  expect(await statusWith(basic(`admin:${token}`))).toBe(200);
  const wrong = [basic(`root:${token}`), basic('admin:'), bearer(token.slice(1)), bearer('')];
  for (const headers of wrong) expect(await statusWith(headers)).toBe(401);
  expect((await send(`/hello/?token=${token}`)).status).toBe(401);
});

test('a client that sends a large body before it reads still gets the challenge', async () => {
  const body = Buffer.alloc(32 * MiB);
  const socket = connect(new URL(service.url).port, '127.0.0.1');
  const answer = text(socket);
  socket.write(`POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${body.length}\r\n\r\n`);
  const [writeError, reply] = await Promise.all([
    new Promise((resolve) => socket.write(body, resolve)),
    answer,
  ]);
  expect(writeError).toBeFalsy();
  expect(reply).toMatch(/^HTTP\/1.1 401 /);
});

test('a stranger whose body never ends is answered at once, and cut off after 20 s', async () => {
  const { clock, scheduler } = fakeTime();
  const { port, requests } = await httpServer((_, response) =>
    refuse(response, new HttpError(401, 'no'), scheduler),
  );
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n');
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 401 /);
  await clock.advance(19_999);
  expect(requests[0].socket.destroyed).toBe(false);
  await clock.advance(1);
  expect(requests[0].socket.destroyed).toBe(true);
});

test('keeps an idle connection longer than its clients do', async () => {
  const { headers } = await send('/hello/', { ...bearer(), Connection: 'keep-alive' });
  expect(headers['keep-alive']).toBe('timeout=75');
});

test('listens on loopback, and keeps its secrets from other users', () => {
  expect(service.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  for (const name of ['api.token', 'console.json']) {
    expect(fs.statSync(join(service.home, name)).mode & 0o777).toBe(0o600);
  }
});

test.each([
  ['localhost:7691', 200],
  ['[::1]:7691', 200],
  ['nas.example', 200],
  ['NAS.example.:8080', 200],
  ['rebound.example', 403],
  ['localhost.rebound.example', 403],
  ['127.0.0.1.rebound.example', 403],
  ['localhost@rebound.example', 403],
])('Host: %s gets %i', async (Host, status) => {
  expect(await statusWith({ ...bearer(), Host })).toBe(status);
});

test('no name that is not listed is an allowed host', () => {
  fc.assert(fc.property(fc.domain(), (name) => !isAllowedHost(`${name}:80`, ['nas.example'])));
});

test('refuses what another site asks of a browser that knows the token', async () => {
  const post = (headers) => statusWith({ ...bearer(), ...headers }, { method: 'POST' });
  const get = (headers) => statusWith({ ...bearer(), ...headers });
  expect(await post({ Origin: new URL(service.url).origin })).toBe(200);
  expect(await post({ Origin: 'https://nas.example' })).toBe(200);
  for (const Origin of ['https://other.example', 'http://127.0.0.1:1', 'null']) {
    expect([await post({ Origin }), await get({ Origin })]).toEqual([403, 403]);
  }
  const link = { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'document' };
  expect([await get(link), await post(link)]).toEqual([200, 403]);
  expect(await get({ 'Sec-Fetch-Site': 'same-site', 'Sec-Fetch-Dest': 'video' })).toBe(403);
});

test('throttles wrong tokens, and still admits the right one', async () => {
  const answers = await Promise.all(Array.from({ length: 14 }, () => send('/', bearer('wrong'))));
  const throttled = answers.filter(({ status }) => status === 429);
  expect(throttled.length).toBeGreaterThanOrEqual(3);
  expect(Number(throttled[0].headers['retry-after'])).toBeGreaterThan(0);
  expect(await statusWith(bearer())).toBe(200);
});

test('an address is forgiven a failure every five seconds, however many more it makes', () => {
  const throttle = new FailureLimiter();
  const waits = Array.from({ length: 1000 }, () => throttle.fail('a', 0));
  expect(waits).toEqual([...Array(10).fill(0), ...Array(990).fill(5000)]);
  expect(throttle.fail('b', 0)).toBe(0);
  expect([throttle.fail('a', 5000), throttle.fail('a', 5000)]).toEqual([0, 5000]);
});

test("keeps a token of the user's own, and refuses one that could be guessed", async () => {
  const token = 'a-token-of-my-own-making';
  const own = await startService({
    home: writeTree(tempDir(), { 'api.token': `\ufeff${token}\r\n` }),
  });
  expect((await own.fetch('api/v1/router', { headers: bearer(token) })).status).toBe(200);
  expect(fs.statSync(join(own.home, 'api.token')).mode & 0o777).toBe(0o600);

  const home = writeTree(tempDir(), { 'api.token': 'secret' });
  expect(await runBoojum(['start', '--set', 'console.port=0'], { home })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/api\.token must hold 20 or more/),
  });
});
