// One router with a certificate of its own, entered by the link that its first start prints.
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeEach, expect, test } from 'vitest';
import { libtorrent } from '../support/clients/libtorrent.js';
import { MiB, tempDir, writeTree } from '../support/data.js';
import { needs } from '../support/needs.js';
import { onCleanup, start } from '../support/process.js';
import { httpServer } from '../support/servers.js';
import { startService } from '../support/service.js';
import { assertAccessible, link, openBrowser, press, see } from './harness.js';

beforeEach((context) => needs(context, 'chromium', 'openssl', 'libtorrent'));

async function overTls() {
  const home = tempDir();
  const make = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=nas.example
    -keyout key.pem -out cert.pem`;
  await start('openssl', make.split(/\s+/), { cwd: home }).waitForSuccess();
  const set = { 'console.tlsCert': 'cert.pem', 'console.tlsKey': 'key.pem' };
  const service = await startService({ home, set });
  const { page, problems } = await openBrowser(service.url, { ignoreHTTPSErrors: true });
  await page.clock.install();
  const line = await service.child.waitForLine('log in once', { stream: 'stderr' });
  await page.goto(/https\S+/.exec(line)[0]);
  await see(page, 'No torrents yet');
  return { service, page, problems };
}

/** examples/rss, as it is after `npm install`. */
function rssFolder() {
  const folder = tempDir();
  const from = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
  fs.cpSync(from('examples/rss'), folder, { recursive: true });
  fs.cpSync(from('node_modules/sax'), join(folder, 'node_modules/sax'), { recursive: true });
  return folder;
}

/** Silence, as 8-bit mono at 8 kHz. */
function wave(length) {
  const bytes = Buffer.alloc(length, 0x80);
  bytes.write('RIFF....WAVEfmt ');
  bytes.writeUInt32LE(length - 8, 4);
  Buffer.from('1000000001000100401f0000401f000001000800', 'hex').copy(bytes, 16);
  bytes.write('data', 36);
  bytes.writeUInt32LE(length - 44, 40);
  return bytes;
}

test("over TLS: the RSS example's page adds a torrent, which plays before it is whole", async () => {
  const source = writeTree(tempDir(), { 'talk.wav': wave(32 * MiB) });
  const { file } = await libtorrent.make(join(source, 'talk.wav'));
  const [{ service, page, problems }, seed] = await Promise.all([
    overTls(),
    libtorrent.seed(file, source),
  ]);
  expect(await page.context().cookies()).toMatchObject([{ secure: true, httpOnly: true }]);
  const web = await httpServer(({ url }) =>
    url === '/talk'
      ? fs.readFileSync(file)
      : `<rss><channel><item><title>A &lt;b&gt;talk</title><link>${web.url}/talk</link></item></channel></rss>`,
  );

  await service.cli('plugin', 'install', '--unsigned', rssFolder());
  await link(page, 'Feeds').click();
  await page.getByLabel('Name').fill('talks');
  await page.getByLabel('URL').fill(web.url);
  await press(page, 'Add');
  await page.getByRole('row', { name: 'A <b>talk added' }).waitFor();
  await assertAccessible(page);
  await page.getByRole('link', { name: 'Boojum' }).click();

  await service.cli('options', 'talk.wav', '--down-limit', '200K');
  await service.cli('connect', 'talk.wav', seed.address);
  await page.getByRole('link', { name: 'talk.wav' }).click();
  const [player] = await Promise.all([
    page.waitForEvent('popup'),
    page.getByLabel('Play talk.wav').click(),
  ]);
  await player.waitForFunction(() => document.querySelector('video')?.readyState >= 2);
  expect((await service.cli('show', 'talk.wav', '--json')).progress).toBeLessThan(1);
  await player.close();
  expect(problems).toEqual([]);

  // A router that has stopped answering closes nothing, just as a pulled cable does not.
  const signal = (name) => void process.kill(service.child.pid, name);
  onCleanup(() => signal('SIGCONT'));
  signal('SIGSTOP');
  const banner = page.getByText('The connection to Boojum is lost');
  await expect.poll(() => page.clock.fastForward(50_000).then(() => banner.count())).toBe(1);
  signal('SIGCONT');
  await banner.waitFor({ state: 'detached' });
});

test('a hidden tab gives up its connection, and catches up when it is shown', async () => {
  const { service, page } = await overTls();
  const setHidden = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  const isStream = (request) => request.url().endsWith('/events');
  await Promise.all([page.waitForEvent('requestfailed', isStream), setHidden(true)]);
  await service.cli('add', `magnet:?xt=urn:btih:${'ab'.repeat(20)}&dn=meanwhile`);
  await setHidden(false);
  await see(page, 'meanwhile');
});
