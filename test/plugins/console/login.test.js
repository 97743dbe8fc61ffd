import { scryptSync } from 'node:crypto';
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { csrfToken } from '../../../plugins/console/access/cookie.ts';
import { nextPath } from '../../../plugins/console/access/login-route.ts';
import { Logins } from '../../../plugins/console/access/logins.ts';
import { PasswordLimiter } from '../../../plugins/console/access/throttle.ts';
import { runBoojum } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { needs } from '../../support/needs.js';
import { start } from '../../support/process.js';
import { reverseProxy } from '../../support/proxy.js';
import { pluginFiles } from '../../support/router.js';
import { startService } from '../../support/service.js';

const WEBAPP = `bind(point('console.Webapp')).toConstantValue({ name: 'hi', handle: (_, out) => out.end() });`;
const DAY_MS = 24 * 3600 * 1000;

let service, password, link;
beforeAll(async () => {
  service = await startService({ home: writeTree(tempDir(), pluginFiles('hi', WEBAPP)) });
  link = /http\S+/.exec(await service.child.waitForLine('log in once', { stream: 'stderr' }))[0];
  password = /^password: (\S+)/m.exec(service.child.stderr)[1];
});
// One that a test has restarted ends with that test.
beforeEach(
  async () => void (service.child.result && (await service.start({ 'console.basePath': '/' }))),
);

const visit = (path, options) =>
  fetch(new URL(path, service.url), { redirect: 'manual', ...options });
const submit = (password, path = 'login') =>
  visit(path, { method: 'POST', body: new URLSearchParams({ password }) });
const cookieOf = (response) => response.headers.get('set-cookie').split(';')[0];
const statusWith = async (cookie) => (await visit('api/v1/router', { headers: { cookie } })).status;
const withToken = (cookie) => ({ cookie, 'x-csrf-token': csrfToken(cookie.split('=')[1]) });

test('the printed link logs in once, and the password is kept only as a hash', async () => {
  expect((await visit(`${link}0`)).status).toBe(401);
  const first = await visit(link);
  expect(first.headers.get('set-cookie')).toMatch(
    /; Max-Age=\d+; Path=\/; HttpOnly; SameSite=Lax$/,
  );
  expect(await statusWith(cookieOf(first))).toBe(200);
  const stale = cookieOf(first).replace(/=.*/, '=stale');
  expect(await statusWith(`other=%; ${stale}; ${cookieOf(first)}`)).toBe(200);
  expect((await visit(link)).status).toBe(401);

  const read = (name) => fs.readFileSync(join(service.home, name), 'utf8');
  const { version, salt, scrypt, hash } = JSON.parse(read('console.password'));
  expect([version, hash]).toEqual([1, scryptSync(password, salt, 32, scrypt).toString('hex')]);
  expect(read('console.sessions')).not.toContain(cookieOf(first).split('=')[1]);
  for (const name of ['console.password', 'console.sessions']) {
    expect(fs.statSync(join(service.home, name)).mode & 0o777).toBe(0o600);
  }
});

test('a browser is sent to the login page, and back to where it was going', async () => {
  const away = await visit('settings', { headers: { accept: 'text/html' } });
  expect([away.status, away.headers.get('location')]).toEqual([303, '/login?next=settings']);
  const page = await visit('login');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'/);
  expect((await submit('not the password')).status).toBe(401);
  expect((await submit('x'.repeat(20_000))).status).toBe(413);
  expect((await submit(password, 'login?next=settings')).headers.get('location')).toBe('/settings');
});

test('no next path leads out of the console', () => {
  const unit = fc.constantFrom('/', '\\', '..', '.', 'a', ':', '%2e', '\n', '?');
  fc.assert(
    fc.property(fc.string({ unit }), (next) =>
      new URL(`/base/${nextPath(next)}`, 'http://a').href.startsWith('http://a/base/'),
    ),
  );
});

test("a change needs the CSRF token, unless it comes from a plugin's page", async () => {
  const cookie = cookieOf(await submit(password));
  const other = cookieOf(await submit(password));
  const { origin } = new URL(service.url);
  const reset = async (headers) =>
    (await visit('api/v1/settings/snark.maxPeers', { method: 'DELETE', headers })).status;
  expect(await reset(withToken(cookie))).toBe(200);
  expect(await reset({ cookie, origin, referer: `${origin}/hi/` })).toBe(200);
  expect(await reset({ cookie })).toBe(403);
  expect(await reset({ cookie, origin, referer: `${origin}/` })).toBe(403);
  expect(await reset({ ...withToken(other), cookie })).toBe(403);
  expect(await reset({ ...withToken(cookie), origin: 'http://other.example' })).toBe(403);
});

test('a session outlasts a restart, and ends with its streams at logout', async () => {
  const [cookie, other] = [cookieOf(await submit(password)), cookieOf(await submit(password))];
  await service.restart();
  const stream = await visit('api/v1/events', { headers: { cookie } });
  expect(stream.status).toBe(200);
  expect((await visit('logout', { method: 'POST', headers: withToken(cookie) })).status).toBe(204);
  await expect(stream.text()).rejects.toThrow();
  expect([await statusWith(cookie), await statusWith(other)]).toEqual([401, 200]);
  expect(service.child.stderr).not.toContain('password');
});

test.each([true, false])('works under a sub-path that the proxy strips: %s', async (strips) => {
  if (!strips) await service.restart({ 'console.basePath': 'my/box' });
  const { url } = await reverseProxy(service.url, '/my/box', { strips });
  const away = await visit(url, { headers: { accept: 'text/html' } });
  expect(away.headers.get('location')).toBe('/my/box/login');
  const back = await submit(password, `${url}login`);
  expect(back.headers.get('location')).toBe('/my/box/');
  expect(back.headers.get('set-cookie')).toContain('Path=/my/box/;');
  expect((await visit(`${url}hi/`, { headers: { cookie: cookieOf(back) } })).status).toBe(200);
  expect(await service.cli('list', '--json')).toEqual([]);
});

test('guesses are bounded, and "boojum password" lets the owner in and everyone else out', async () => {
  const cookie = cookieOf(await submit(password));
  const stream = await visit('api/v1/events', { headers: { cookie } });
  const guesses = await Promise.all(Array.from({ length: 30 }, (_, n) => submit(`guess ${n}`)));
  expect(guesses.filter(({ status }) => status === 401)).toHaveLength(10);
  expect((await submit(password)).status).toBe(429);

  expect(await service.run(['password'], { input: 'short\n' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('8 to 1024 characters'),
  });
  expect(await statusWith(cookie)).toBe(200);
  expect((await service.run(['password'], { input: 'cafe\u0301 au lait\r\n' })).code).toBe(0);
  expect(await statusWith(cookie)).toBe(401);
  await expect(stream.text()).rejects.toThrow();
  expect((await submit(password)).status).toBe(401);
  expect((await submit('caf\u00e9 au lait')).status).toBe(303);

  writeTree(service.home, { 'console.password': '{"version":1,"hash":""}' });
  expect((await submit('')).status).toBe(503);
});

test('all addresses together get about 8,700 guesses in a day', () => {
  const guesses = new PasswordLimiter();
  let tried = 0;
  for (let now = 0; now < DAY_MS; now += 2000) if (guesses.take(`${now % 999}`, now) === 0) tried++;
  expect(tried).toBe(50 + 8639);
});

test('the link lasts a day, and the newest 100 sessions last 30', async () => {
  const { clock, scheduler } = fakeTime();
  const logins = new Logins(tempDir(), scheduler, recordingLog());
  const { password, key } = await logins.ensurePassword();
  const isLive = (secret) => {
    const response = new EventEmitter();
    const found = logins.resume([secret], response);
    response.emit('close');
    return found === secret;
  };
  await clock.advance(DAY_MS);
  await expect(logins.withLink(key)).rejects.toThrow(/expired/);
  const secrets = [await logins.withPassword(password, 'a')];
  while (secrets.length <= 100) secrets.push(await logins.sessions.begin());
  await clock.advance(30 * DAY_MS - 1);
  expect(secrets.map(isLive)).toEqual([false, ...Array(100).fill(true)]);
  await clock.advance(1);
  expect(secrets.some(isLive)).toBe(false);
});

test('speaks TLS with a certificate for another name, and the commands still reach it', async (context) => {
  needs(context, 'openssl');
  const home = tempDir();
  const make = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=nas.example
    -keyout key.pem -out cert.pem`;
  await start('openssl', make.split(/\s+/), { cwd: home }).waitForSuccess();
  const set = { 'console.tlsCert': 'cert.pem', 'console.tlsKey': 'key.pem' };
  const secure = await startService({ home, set });
  expect(secure.url).toMatch(/^https:/);
  expect(await secure.cli('list', '--json')).toEqual([]);

  const line = await secure.child.waitForLine('log in once', { stream: 'stderr' });
  const { host, search } = new URL(/https\S+/.exec(line)[0]);
  const input = `GET /login${search} HTTP/1.0\r\nHost: ${host}\r\n\r\n`;
  const client = ['s_client', '-quiet', '-verify_return_error', '-CAfile', 'cert.pem', host];
  const { stdout } = await start('openssl', client, { cwd: home, input }).waitForExit();
  expect(stdout).toMatch(/^Set-Cookie: .*; Secure; SameSite=Lax\r$/m);

  await secure.cli('stop');
  const wrong = ['--set', 'console.tlsCert=key.pem', '--set', 'console.tlsKey=key.pem'];
  expect(await runBoojum(['start', ...wrong], { home })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('give a PEM certificate and its own key'),
  });
});
