import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ApiRoutes, ConsoleAddress, HttpError, LogSink, Webapp } from '../../../dist/api.js';
import { FakeClock } from '../../support/fake-clock.js';
import { onCleanup, until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';

let router;
const logged = [];

beforeAll(async () => {
  router = await testRouter({ service: true, set: { 'console.port': '0' } });
  router.extensions.contribute(LogSink, { write: ({ message }) => logged.push(message) });
});

function get(path, { headers, from = router, ...options } = {}) {
  const token = fs.readFileSync(join(from.home, 'api.token'), 'utf8').trim();
  return fetch(from.extensions.all(ConsoleAddress)[0].url + path, {
    headers: { Authorization: `Bearer ${token}`, ...headers },
    ...options,
  });
}

async function answer(path, options) {
  const response = await get(`api/v1/${path}`, options);
  return [response.status, await response.json()];
}

function contribute(point, value) {
  const contribution = router.extensions.contribute(point, value);
  onCleanup(() => contribution.dispose());
  return contribution;
}

const getRoute = (path, handle) => ({ method: 'GET', path, summary: 'A test', handle });

test('routes come and go while the server runs, in the OpenAPI document too', async () => {
  const documented = async () => (await answer('openapi.json'))[1].paths['/api/v1/feeds/{id}'];
  expect((await get('api/v1/feeds/1')).status).toBe(404);
  const feeds = contribute(ApiRoutes, {
    routes: async (z) => [
      {
        ...getRoute('/feeds/:id', ({ params, query }) => ({ ...params, ...query })),
        params: z.object({ id: z.int() }),
        query: z.object({ tag: z.array(z.string()), full: z.boolean().default(false) }),
      },
    ],
  });
  expect(await answer('feeds/7?tag=1&full')).toEqual([200, { id: 7, tag: ['1'], full: true }]);
  expect(await answer('feeds/x?tag=1')).toEqual([400, { error: expect.stringMatching(/^id: /) }]);
  expect((await documented()).get.parameters).toMatchObject([
    { name: 'id', in: 'path', schema: { type: 'integer' } },
    { name: 'tag', in: 'query', required: true },
    { name: 'full', in: 'query', required: false },
  ]);
  await feeds.dispose();
  expect((await get('api/v1/feeds/7?tag=1')).status).toBe(404);
  expect(await documented()).toBeUndefined();
});

test('a broken route costs no other, and no error or log line shows a passkey', async () => {
  contribute(ApiRoutes, { routes: () => Promise.reject(new Error('no routes today')) });
  contribute(ApiRoutes, {
    routes: (z) => [
      getRoute('/router', () => 'an impostor'),
      { ...getRoute('/shapeless', () => 1), response: { type: 'object' } },
      getRoute('/teapot', () => Promise.reject(new HttpError(418, 'short and stout'))),
      getRoute('/broken', () => Promise.reject(new Error('at http://t.example/s3cr3t/announce'))),
      { ...getRoute('/dated', () => 1), response: z.date() },
    ],
  });
  expect(await answer('router')).toMatchObject([200, { pid: process.pid }]);
  expect((await get('api/v1/openapi.json')).status).toBe(200);
  expect(await answer('teapot')).toEqual([418, { error: 'short and stout' }]);
  expect(await answer('broken?key=s3cr3t')).toEqual([
    500,
    { error: 'at http://t.example/…/announce' },
  ]);
  expect(logged.join('\n')).toMatch(
    /no routes today[^]*GET \/router is left out[^]*\/broken failed/,
  );
  expect(logged.join('\n')).not.toMatch(/s3cr3t|stout/);
});

test('routes that are late hold up the others for 15 s, and are served once they come', async () => {
  const clock = new FakeClock();
  const slow = await testRouter({ service: true, set: { 'console.port': '0' }, clock });
  const status = async (path) => (await get(`api/v1/${path}`, { from: slow })).status;
  expect(await status('router')).toBe(200);
  let arrive;
  slow.extensions.contribute(ApiRoutes, { routes: () => new Promise((done) => (arrive = done)) });

  await clock.advance(15_000);
  expect([await status('router'), await status('late')]).toEqual([200, 404]);
  arrive([getRoute('/late', () => 'here')]);
  expect(await status('late')).toBe(200);
});

test('a webapp is mounted under its name until it is withdrawn', async () => {
  const notes = contribute(Webapp, {
    name: 'notes',
    handle({ url }, response) {
      if (url === '/broken') throw new Error('no such luck');
      if (url === '/endless') response.write('and on');
      else response.end(url);
    },
  });
  const read = async (path) => (await get(path)).text();
  expect([await read('notes/a/b?c'), await read('notes?c')]).toEqual(['/a/b?c', '/?c']);
  expect((await get('notes', { headers: { Accept: 'text/html' } })).url).toMatch(/\/notes\/$/);
  expect((await get('notes/broken')).status).toBe(500);
  expect((await get('notesy/')).status).toBe(404);
  expect(JSON.parse(await read('api/v1/webapps'))).toContain('notes');

  for (const name of ['notes', 'api', '../x']) contribute(Webapp, { name, handle() {} });
  expect(logged.filter((line) => line.includes('a webapp cannot be named'))).toHaveLength(3);

  const endless = await get('notes/endless');
  await notes.dispose();
  await expect(endless.text()).rejects.toThrow();
  expect((await get('notes/')).status).toBe(404);
});

test('a handler hears that its client has gone', async () => {
  let heard;
  const wait = ({ signal }) => new Promise(() => (heard = signal));
  contribute(ApiRoutes, { routes: () => [getRoute('/wait', wait)] });
  const control = new AbortController();
  get('api/v1/wait', { signal: control.signal }).catch(() => {});
  expect((await until('the request', () => heard)).aborted).toBe(false);
  control.abort();
  await until('the abort', () => heard.aborted);
});

test('the API and its event stream outlive snark', async () => {
  const stream = (await get('api/v1/events')).body.pipeThrough(new TextDecoderStream()).getReader();
  async function readUntil(ending) {
    let text = '';
    while (!ending.test(text)) text += (await stream.read()).value;
    return text;
  }
  await readUntil(/"networks"/);
  await router.stopClient('snark');
  expect(await readUntil(/session\ndata: null/)).toContain('event: reset');
  expect(await answer('session')).toEqual([503, { error: expect.stringMatching(/not running/) }]);
  await router.startClient('snark');
  expect(await readUntil(/"networks"/)).toContain('event: reset');
  await stream.cancel();
});

test('the console stops and starts again with what was contributed meanwhile', async () => {
  const [{ url }] = router.extensions.all(ConsoleAddress);
  await router.stopClient('console');
  expect(fs.existsSync(join(router.home, 'console.json'))).toBe(false);
  await expect(fetch(url)).rejects.toThrow();
  contribute(ApiRoutes, { routes: () => [getRoute('/late', () => 'here')] });
  await router.startClient('console');
  expect(await answer('late')).toEqual([200, 'here']);
});
