import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { bencode } from '../../plugins/snark/api/index.ts';
import { libtorrent } from '../support/clients/libtorrent.js';
import { assertSameTree, KiB, MiB, tempDir, writeTree } from '../support/data.js';
import { needs } from '../support/needs.js';
import { freePort } from '../support/ports.js';
import { httpServer } from '../support/servers.js';
import { startService } from '../support/service.js';
import { makeTorrent } from '../support/torrents.js';
import { assertAccessible, openConsole, press, see } from './harness.js';

beforeEach((context) => needs(context, 'chromium', 'libtorrent'));

const choose = (page, name) => page.getByRole('menuitem', { name }).click();

/** Fills in the dialog that is open, and waits for it to go. */
async function answer(page, fields, action) {
  const dialog = page.getByRole('dialog');
  for (const [label, value] of Object.entries(fields))
    await dialog.getByLabel(label, { exact: true }).fill(value);
  await press(dialog, action);
  await dialog.waitFor({ state: 'detached' });
}

test('a torrent is added, finished from libtorrent, changed and removed', async () => {
  const source = writeTree(tempDir(), { 'set/a.bin': MiB, 'set/b.bin': MiB, 'set/c.bin': MiB });
  const { file, infoHash } = await libtorrent.make(join(source, 'set'));
  const [service, seed] = await Promise.all([startService(), libtorrent.seed(file, source)]);
  const { page, problems } = await openConsole(service);
  const priorities = async () => {
    const { items } = await service.api('GET', `/torrents/${infoHash}/files`);
    return Object.fromEntries(items.map(({ path, priority }) => [path, priority]));
  };

  await see(page, 'No torrents yet');
  await press(page, 'Add your first torrent');
  await page.locator('[type=file]').setInputFiles(file);
  await page.getByLabel('Download b.bin').uncheck();
  await assertAccessible(page);
  const dir = tempDir();
  await answer(page, { Folder: dir, Labels: 'films' }, 'Add');
  expect(await service.status(infoHash)).toMatchObject({ dir, labels: ['films'] });
  expect(await priorities()).toMatchObject({ 'set/a.bin': 'normal', 'set/b.bin': 'skip' });

  await page.getByRole('link', { name: 'set', exact: true }).click();
  await page.getByLabel('Priority of b.bin').selectOption('High');
  await expect.poll(priorities).toMatchObject({ 'set/b.bin': 'high' });
  await press(page, 'Peers');
  await press(page, 'Add peers…');
  await answer(page, { Addresses: seed.address }, 'Add');
  await see(page, '100% of 3.0 MiB');
  await see(page, 'Finished set');
  assertSameTree(join(dir, 'set'), join(source, 'set'));

  await press(page, 'Files');
  const [saved] = await Promise.all([
    page.waitForEvent('download'),
    page.getByLabel('Download a.bin').click(),
  ]);
  assertSameTree(await saved.path(), join(source, 'set/a.bin'));
  await assertAccessible(page);

  await press(page, 'Rename c.bin');
  await answer(page, { 'New name': 'd.bin' }, 'Rename');
  await page.getByLabel('Priority of d.bin').waitFor();
  await press(page, 'More');
  await assertAccessible(page);
  const [exported] = await Promise.all([
    page.waitForEvent('download'),
    choose(page, 'Save .torrent'),
  ]);
  expect(await libtorrent.parse(await exported.path())).toMatchObject({ infoHash });

  const tracker = await httpServer(() => 'd8:intervali1800e8:completei73e5:peers0:e');
  await press(page, 'Trackers');
  await press(page, 'Edit trackers…');
  await answer(page, { 'Announce URLs': `${tracker.url}/announce` }, 'Save');
  await page.getByRole('cell', { name: '73', exact: true }).waitFor();
  await press(page, 'Comments');
  await page.getByLabel('Rating').selectOption('4');
  await press(page, 'Post');
  await see(page, '4.0 of 5, from 1 rating');

  await press(page, 'Options…');
  await page.getByLabel('Upload limit').fill('fast');
  await see(page, 'Give a size');
  await page.getByLabel('Super-seeding').selectOption('On');
  await answer(page, { 'Upload limit': '64K', 'Stop seeding at ratio': '2.5' }, 'Save');
  await press(page, 'More');
  await choose(page, 'Rename…');
  await answer(page, { 'New name': 'kept' }, 'Rename');
  await press(page, 'Move…');
  await answer(page, { Folder: service.dir }, 'Move');
  const path = join(service.dir, 'kept');
  expect(await service.status(infoHash)).toMatchObject({
    upLimit: 64 * KiB,
    seedRatio: 2.5,
    superSeed: true,
    path,
  });

  await press(page, 'Remove…');
  await page.getByLabel('Delete the downloaded files too').check();
  await see(page.getByRole('dialog'), path);
  expect(existsSync(path)).toBe(true);
  await answer(page, {}, 'Remove and delete files');
  await see(page, 'No torrents yet');
  expect(existsSync(path)).toBe(false);
  expect(problems).toEqual([]);
});

test("strangers' markup shows as text, in the dark on a narrow screen", async () => {
  const markup = (where) => `<img src=x id=${where}>`;
  const tracker = await httpServer(() =>
    Buffer.from(bencode.encode({ 'failure reason': markup('tracker') })),
  );
  const { bytes, content, metainfo } = makeTorrent([[markup('file'), 4 * MiB]], {
    info: { name: markup('name') },
    root: { comment: markup('comment'), announce: `${tracker.url}/announce` },
  });
  const source = writeTree(tempDir(), {
    'it.torrent': bytes,
    [`${markup('name')}/${markup('file')}`]: content,
  });
  const [service, seed] = await Promise.all([
    startService(),
    libtorrent.seed(join(source, 'it.torrent'), source, {
      settings: { user_agent: markup('client') },
    }),
  ]);
  await service.add(bytes, { peers: seed.address, downLimit: 16 * KiB });
  await service.api('POST', `/torrents/${metainfo.infoHash}/comments`, {
    text: markup('remark'),
    rating: 4,
  });
  const { page, problems } = await openConsole(service, {
    colorScheme: 'dark',
    viewport: { width: 375, height: 700 },
  });

  await see(page, markup('name'));
  await assertAccessible(page);
  await page.getByRole('link', { name: markup('name') }).click();
  const places = {
    Files: 'file',
    Peers: 'client',
    Trackers: 'tracker',
    Details: 'comment',
    Comments: 'remark',
  };
  for (const [section, where] of Object.entries(places)) {
    await press(page, section);
    await see(page.locator('section').last(), markup(where));
    expect(await page.locator('main img').count()).toBe(0);
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBeLessThanOrEqual(
      375,
    );
    await assertAccessible(page);
  }
  await service.api('POST', '/plugins/comments/stop');
  await page.getByRole('button', { name: 'Comments' }).waitFor({ state: 'detached' });
  expect(problems).toEqual([]);
});

test('the list is worked by keyboard, takes links, creates, and outlives a restart', async () => {
  const service = await startService({ set: { 'console.port': await freePort() } });
  const made = (name, root) => makeTorrent(KiB, { info: { name }, root }).bytes;
  const web = await httpServer(() => made('fetched'));
  await service.add(made('b10'), { paused: true, labels: 'linux' });
  await service.add(made('b9', { announce: `${web.url}/announce` }), { paused: true });
  await service.add(made('日本語'), { paused: true });
  const { page, problems } = await openConsole(service, {
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const names = () => expect.poll(() => page.getByRole('grid').getByRole('link').allTextContents());
  const keys = async (...all) => {
    for (const key of all) await page.keyboard.press(key);
  };

  await names().toEqual(['b10', 'b9', '日本語']);
  for (const [facet, value, name] of [
    ['Label', 'linux', 'b10'],
    ['Tracker', '127.0.0.1', 'b9'],
  ]) {
    const menu = page.getByLabel(facet, { exact: true });
    await menu.selectOption(value);
    await names().toEqual([name]);
    await menu.selectOption('');
  }
  await page.getByRole('grid').focus();
  await keys('End', 'Shift+ArrowUp', 'm');
  await choose(page, 'Queue first');
  await names().toEqual(['b9', '日本語', 'b10']);
  await keys('m');
  await page.getByRole('menu').waitFor();
  await keys('End', 'ArrowUp', 'ArrowUp', 'Enter');
  await names().toEqual(['b10', 'b9', '日本語']);
  await page.getByRole('row', { name: '日本語' }).click();
  await page.getByRole('row', { name: '日本語' }).click({ button: 'right' });
  await choose(page, 'Copy magnet link');
  await see(page, 'Copied the magnet link');
  expect(await page.evaluate(() => navigator.clipboard.readText())).toMatch(/^magnet:.*dn=%E6/);
  await keys('m');
  await choose(page, 'Queue first');
  await names().toEqual(['日本語', 'b10', 'b9']);
  await keys('Home', 'Shift+ArrowDown', 'r');
  await see(page, '2 selected');
  await Promise.all(['日本語', 'b10'].map((name) => service.waitFor(name, 'downloading')));
  await assertAccessible(page);
  await page.getByLabel('State', { exact: true }).selectOption('paused');
  await names().toEqual(['b9']);
  await page.getByLabel('State', { exact: true }).selectOption('');
  await press(page, 'Name');
  await names().toEqual(['b9', 'b10', '日本語']);
  await keys('/', 'B', '1');
  await names().toEqual(['b10']);
  // The other that is selected is hidden, and so is spared.
  await keys('Enter', 'Delete');
  await answer(page, {}, 'Remove');
  await press(page, 'Clear the filters');
  await names().toEqual(['b9', '日本語']);

  const hand = (type, text, bytes) =>
    page.evaluate(
      ([type, text, bytes]) => {
        const data = new DataTransfer();
        if (bytes) data.items.add(new File([Uint8Array.from(bytes)], text));
        else data.setData('text/plain', text);
        const init = { bubbles: true, clipboardData: data, dataTransfer: data };
        document.body.dispatchEvent(new (type === 'drop' ? DragEvent : ClipboardEvent)(type, init));
      },
      [type, text, bytes],
    );
  await hand('paste', `magnet:?xt=urn:btih:${'ab'.repeat(20)}&dn=pasted`);
  await see(page, 'once a peer has sent the list');
  await hand('drop', 'it.torrent', [...made('dropped')]);
  await hand('paste', `${web.url}/it.torrent`);
  await see(page, 'Look inside');
  await answer(page, { 'Magnet link, URL or info-hash': 'cd'.repeat(20) }, 'Add');
  // It was not fetched on being pasted, when I2P might still have been chosen for it.
  expect(web.requests.filter(({ url }) => url === '/it.torrent')).toHaveLength(1);
  await names().toEqual(['b9', 'cd'.repeat(20), 'dropped', 'fetched', 'pasted', '日本語']);

  await press(page, 'Create…');
  await page.getByLabel('File or folder').fill(join(writeTree(tempDir(), { own: MiB }), 'own'));
  await page.getByLabel('Format').selectOption('hybrid');
  await press(page, 'Create');
  const [saved] = await Promise.all([
    page.waitForEvent('download'),
    page.getByText('Save .torrent').click(),
  ]);
  const { infoHash, infoHashV2 } = await libtorrent.parse(await saved.path());
  expect(infoHashV2).toHaveLength(64);
  await service.waitFor(infoHash, 'seeding');
  await keys('Escape');
  expect(problems).toEqual([]);

  await hand('drop', 'broken.torrent', [1, 2, 3]);
  await page.getByRole('dialog').getByRole('alert').getByText('The upload').waitFor();
  await press(page, 'Cancel');

  await service.stop();
  await see(page, 'The connection to Boojum is lost');
  await service.start();
  await service.add(made('after'), { paused: true });
  await names().toContain('after');
  await page.reload();
  await names().toEqual([
    'after',
    'b9',
    'cd'.repeat(20),
    'dropped',
    'fetched',
    'own',
    'pasted',
    '日本語',
  ]);
  expect(await page.getByRole('alert').count()).toBe(0);
  await press(page, 'Log out');
  await page.getByLabel('Password').waitFor();
});
