// Two clients that we did not write, through a torrent's whole life against the real service.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Transmission } from '@ctrl/transmission';
import { beforeAll, expect, test } from 'vitest';
import { savePassword } from '../../plugins/console/api/index.ts';
import { flipByte, listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { namedTorrent, PIECE } from '../support/downloads.js';
import { needs } from '../support/needs.js';
import { run, until } from '../support/process.js';
import { startService } from '../support/service.js';

const PASSWORD = 'the console password';
const FILES = [
  ['one.bin', 2 * PIECE],
  ['two.bin', PIECE],
  ['sub/thrée.bin', PIECE],
];
let service;

beforeAll(async () => {
  const home = tempDir();
  await savePassword(home, PASSWORD, 1);
  service = await startService({ home });
});

/** Downloads it from a seeder that then stays away. */
async function fetchWanted({ infoHash, seed }) {
  await service.api('POST', `/torrents/${infoHash}/peers`, { peers: [(await seed()).address] });
  await service.waitFor(infoHash, 'seeding');
}

function expectWantedIn(dir, { name, content }) {
  expect(listTree(join(dir, name))).toEqual(['one.bin', 'sub/', 'sub/thrée.bin']);
  expect(readFileSync(join(dir, name, 'one.bin')).equals(content.subarray(0, 2 * PIECE))).toBe(
    true,
  );
}

test('transmission-remote', async (context) => {
  needs(context, 'transmissionRemote');
  const attempt = (...args) =>
    run('transmission-remote', [new URL(service.url).host, '--auth', `me:${PASSWORD}`, ...args], {
      env: { no_proxy: '*', LC_ALL: 'C.UTF-8' },
    });
  async function remote(...args) {
    const { code, stdout, stderr } = await attempt(...args);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  }
  // It sends the whole file before it is asked for a password, and again for the session id.
  const root = { comment: 'Made for a test', bulk: Buffer.alloc(8 * MiB) };
  const torrent = namedTorrent('remote', FILES, root);
  const file = join(writeTree(tempDir(), { 'a.torrent': torrent.bytes }), 'a.torrent');
  const it = (...args) => remote('--torrent', torrent.infoHash, ...args);

  await remote('--add', file, '--stop');
  await service.waitFor('remote', 'paused');
  expect(await remote('--list')).toMatch(/^ +\d+ +0% +None .* Stopped +remote$/m);

  await it('--no-get', '1', '--priority-high', '2', '--labels', 'x,y');
  await it('--downlimit', '900', '--uplimit', '20', '--seedratio', '1.5');
  const limits = { downLimit: 900_000, upLimit: 20_000, seedRatio: 1.5, labels: ['x', 'y'] };
  expect(await service.status('remote')).toMatchObject(limits);
  await it('--start');
  await fetchWanted(torrent);
  expectWantedIn(service.dir, torrent);
  const files = await it('--files');
  expect(files).toMatch(/1: +0% Normal +No .*remote\/two\.bin/);
  expect(files).toMatch(/2: 100% High +Yes .*remote\/sub\/thrée\.bin/);
  const info = await it('--info');
  for (const line of [
    `Location: ${service.dir}`,
    'Percent Done: 100%',
    'Comment: Made for a test',
    'Upload Limit: 20 kB/s',
    'Ratio Limit: 1.5',
    'Piece Count: 4',
  ])
    expect(info).toContain(line);
  expect(await it('--info-pieces')).toContain('1101');

  const moved = tempDir();
  await it('--stop', '--move', moved);
  expectWantedIn(moved, torrent);
  expect(existsSync(join(service.dir, 'remote'))).toBe(false);
  flipByte(join(moved, 'remote', 'one.bin'), 0);
  await it('--verify');
  await until('the damage to show', async () => (await it('--info-pieces')).includes('0101'));
  await it('--remove-and-delete');
  // The edited file is the only copy of that edit, so it stays.
  expect(listTree(moved)).toEqual(['remote/', 'remote/one.bin']);
  expect(await remote('--list')).not.toContain('remote');

  await remote('--uplimit', '300');
  expect(await remote('--session-info')).toContain('Upload speed limit: 300 kB/s');
  expect(await remote('--session-stats')).toMatch(/Downloaded: +98\.3/);
  const script = await attempt('--torrent-done-script', '/bin/true');
  expect([script.code, script.stdout]).toEqual([
    1,
    expect.stringContaining('no script can be set'),
  ]);
});

test('@ctrl/transmission', async () => {
  const client = new Transmission({
    baseUrl: service.url,
    username: 'admin',
    password: service.token,
    timeout: 60_000,
  });
  const done = async (request) => expect((await request).result).toBe('success');
  const torrent = namedTorrent('ctrl', FILES);
  const id = torrent.infoHash;
  const reach = (what, fits) => until(what, async () => fits(await client.getTorrent(id)));

  await done(client.addTorrent(torrent.bytes, { 'download-dir': service.dir, paused: true }));
  await reach('the pause', ({ state }) => state === 'paused');
  const choices = { 'files-unwanted': [1], labels: ['z'], uploadLimit: 20, uploadLimited: true };
  await done(client.setTorrent(id, choices));
  expect(await service.status(id)).toMatchObject({ upLimit: 20_000 });
  await done(client.resumeTorrent(id));
  await fetchWanted(torrent);
  expectWantedIn(service.dir, torrent);
  const { torrents, labels } = await client.getAllData();
  expect(labels).toContainEqual({ id: 'z', name: 'z', count: 1 });
  expect(torrents.find(({ name }) => name === 'ctrl')).toMatchObject({
    state: 'seeding',
    isCompleted: true,
    progress: 1,
    savePath: service.dir,
    totalSize: 4 * PIECE,
    totalSelected: 3 * PIECE,
    raw: { wanted: [1, 0, 1], haveValid: 3 * PIECE },
  });

  const moved = tempDir();
  await done(client.pauseTorrent(id));
  await done(client.moveTorrent(id, moved));
  expectWantedIn(moved, torrent);
  await done(client.renamePath(id, { path: 'ctrl', name: 'renamed' }));
  flipByte(join(moved, 'renamed', 'one.bin'), 0);
  await done(client.verifyTorrent(id));
  await reach('the damage', ({ name, raw }) => name === 'renamed' && raw.leftUntilDone === PIECE);
  await done(client.removeTorrent(id, true));
  expect(listTree(moved)).toEqual(['renamed/', 'renamed/one.bin']);
  await expect(client.getTorrent(id)).rejects.toThrow('Torrent not found');
});
