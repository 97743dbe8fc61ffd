// Who gets in, and what the password still cannot do.
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { savePassword } from '../../../plugins/console/api/index.ts';
import { tempDir, writeTree } from '../../support/data.js';
import { namedTorrent } from '../../support/downloads.js';
import { onI2p } from '../../support/i2p-torrents.js';
import { mockSam } from '../../support/mock-sam.js';
import { rpcClient, SESSION_HEADER } from '../../support/rpc.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const PASSWORD = 'pässword: with a colon';
let service, rpc;

beforeAll(async () => {
  const home = tempDir();
  await savePassword(home, PASSWORD, 1);
  service = await startService({ home });
  rpc = rpcClient(service);
});

function knock(credentials, { path = 'transmission/rpc', headers, ...options } = {}) {
  const basic = credentials && {
    Authorization: `Basic ${btoa(Buffer.from(credentials).toString('latin1'))}`,
  };
  return fetch(new URL(path, service.url), { headers: { ...basic, ...headers }, ...options });
}
const statusOf = async (...args) => (await knock(...args)).status;

test('a stranger is asked for Basic, whatever it looks like, and learns no session id', async () => {
  const headers = { 'User-Agent': 'Mozilla/4.0 (compatible)', Accept: 'text/html' };
  const response = await knock(undefined, { headers, redirect: 'manual' });
  expect(response.status).toBe(401);
  expect(response.headers.get('WWW-Authenticate')).toMatch(/^Basic /);
  expect(response.headers.has(SESSION_HEADER)).toBe(false);
});

test('the password or the token, under any name, gets the handshake on GET and POST', async () => {
  for (const [secret, method] of [
    [PASSWORD, 'GET'],
    [service.token, 'POST'],
  ]) {
    const response = await knock(`someone:${secret}`, { method, path: 'transmission/rpc/' });
    const id = response.headers.get(SESSION_HEADER);
    expect(response.status).toBe(409);
    expect(await response.text()).toContain(`<code>${SESSION_HEADER}: ${id}</code>`);
    const headers = { [SESSION_HEADER]: id };
    const body = '{"method":"session-stats","tag":7}';
    const answer = await knock(`:${secret}`, { method: 'POST', headers, body });
    expect(await answer.json()).toMatchObject({ result: 'success', tag: 7 });
    expect(await statusOf(`:${secret}`, { headers })).toBe(405);
  }
});

test('the password opens nothing else, and no other site can use it', async () => {
  for (const path of ['api/v1/torrents', 'metrics', 'transmission%2f../api/v1/torrents'])
    expect(await statusOf(`admin:${PASSWORD}`, { path }), path).toBe(401);
  expect(await statusOf(`admin:${PASSWORD}`, { path: 'transmission/web/' })).toBe(404);
  const headers = { Origin: 'http://other.example' };
  expect(await statusOf(`admin:${PASSWORD}`, { headers })).toBe(403);
});

test.each([
  ['{"method":', /not valid JSON/],
  ['[]', /^the request: /],
  ['{"tag":1}', /^method: give its name/],
  ['{"method":"constructor"}', /^method name not recognized/],
  ['{"method":"torrent-get"}', /^fields: give a list/],
  ['{"method":"torrent-remove","arguments":{"ids":null}}', /^ids: give a number/],
  ['{"method":"torrent-remove","arguments":"1"}', /^arguments: /],
  ['{"method":"session-set","arguments":{"peer-limit-global":-1}}', /^peer-limit-global: give/],
  ['\ufeff{"method":"session-stats","arguments":[]}', /^success$/],
])('%s is answered in words', async (body, result) => {
  expect((await rpc.send(body)).result).toMatch(result);
});

test('no script can be set', async () => {
  for (const event of ['added', 'done', 'done-seeding']) {
    for (const [part, value] of [
      ['filename', '/bin/true'],
      ['enabled', true],
    ]) {
      const args = { [`script-torrent-${event}-${part}`]: value };
      await expect(rpc.call('session-set', args)).rejects.toThrow(/no script .* hooks\.config/);
    }
  }
});

test('a path is never opened, and the answer does not tell whether it exists', async () => {
  const dir = writeTree(tempDir(), { 'a.torrent': namedTorrent('a').bytes });
  const names = [join(dir, 'a.torrent'), join(dir, 'none'), `file://${join(dir, 'a.torrent')}`];
  for (const filename of names)
    await expect(rpc.call('torrent-add', { filename })).rejects.toThrow(
      /^filename: Boojum opens no/,
    );
});

test('nothing lands in the home folder, by any way of naming a place', async () => {
  const link = join(tempDir(), 'link');
  symlinkSync(service.home, link);
  const id = await rpc.add(namedTorrent('stays'), { paused: true });
  const refusal = /no download may land in/;
  for (const dir of [service.home, join(link, 'plugins')]) {
    await expect(rpc.add(namedTorrent('b'), { 'download-dir': dir })).rejects.toThrow(refusal);
    await expect(rpc.set(id, { location: dir })).rejects.toThrow(refusal);
    for (const move of [true, false]) {
      const args = { ids: [id], location: dir, move };
      await expect(rpc.call('torrent-set-location', args)).rejects.toThrow(refusal);
    }
  }
  const incomplete = { 'incomplete-dir': service.home, 'incomplete-dir-enabled': true };
  for (const args of [{ 'download-dir': `${service.home}/x` }, incomplete])
    await expect(rpc.call('session-set', args)).rejects.toThrow(refusal);
  const rename = { ids: [id], path: 'stays', name: '../hooks.config' };
  await expect(rpc.call('torrent-rename-path', rename)).rejects.toThrow(/cannot be a file's name/);
  expect(existsSync(join(service.home, 'stays'))).toBe(false);
});

test("a group's name cannot smuggle a line into a config file", async () => {
  const name = 'x.upLimit=1\nsnark.watchDir=/tmp\nsnark.label.y';
  const args = { name, 'speed-limit-up': 1, 'speed-limit-up-enabled': true };
  await expect(rpc.call('group-set', args)).rejects.toThrow();
  expect((await service.api('GET', '/settings/snark.watchDir')).value).toBe('');
});

test('an error shows no passkey', async () => {
  const { url } = await httpServer((_, response) => void response.writeHead(404).end());
  const failing = rpc.call('torrent-add', { filename: `${url}/get?passkey=verysecret` });
  const { message } = await failing.catch((error) => error);
  expect(message).toMatch(/404/);
  expect(message).not.toMatch(/verysecret/);
});

test("many requests at once are one guess; wrong ones use up the login's allowance", async () => {
  await savePassword(service.home, 'a new password', 1);
  const burst = Array.from({ length: 30 }, () => statusOf('me:a new password'));
  expect(new Set(await Promise.all(burst))).toEqual(new Set([409]));
  expect(await statusOf(`me:${PASSWORD}`)).toBe(401);

  const guesses = await Promise.all(
    Array.from({ length: 20 }, (_, n) => statusOf(`me:guess ${n}`)),
  );
  expect(guesses.filter((status) => status === 401).length).toBeLessThanOrEqual(10);
  const locked = await knock('me:a new password');
  expect([locked.status, locked.headers.has('Retry-After')]).toEqual([429, true]);
  const login = { path: 'login', method: 'POST', body: 'password=a+new+password' };
  expect(await statusOf(undefined, login)).toBe(429);
  expect(await statusOf(`me:${service.token}`)).toBe(409);
});

test('session-close answers, and then ends the service', async () => {
  await rpc.call('session-close');
  expect((await service.child.waitForExit()).code).toBe(0);
});

test('with snark.network=i2p, no URL is fetched from the internet', async () => {
  const { url, requests } = await httpServer(() => namedTorrent('a').bytes);
  const set = { 'snark.network': 'i2p', ...onI2p(await mockSam()) };
  const { call } = rpcClient(await startService({ set }));
  await expect(call('torrent-add', { filename: url })).rejects.toThrow(/not on I2P/);
  expect(requests).toEqual([]);
});
