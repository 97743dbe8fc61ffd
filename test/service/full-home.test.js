// The service on a home folder that cannot be written, on real filesystems.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fallbackPaths } from '../../core/api/index.ts';
import { runBoojum, startBoojum } from '../support/boojum.js';
import { listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { onCleanup, until } from '../support/process.js';
import { startService } from '../support/service.js';

const DRAFT = '.0123456789ab.tmp';

/** Repeats `take` until the disk refuses, and returns the way to give the room back. */
function exhaust({ dir }, take) {
  const filler = join(dir, 'filler');
  fs.mkdirSync(filler, { recursive: true });
  expect(() => {
    for (;;) take(filler);
  }).toThrow('ENOSPC');
  return () => fs.rmSync(filler, { recursive: true });
}

/** Each takes a disk, and returns the way to undo it. */
const FAULTS = {
  'has no free bytes': (disk) =>
    exhaust(disk, (dir) => fs.appendFileSync(join(dir, 'bytes'), Buffer.alloc(4096))),
  'has no free inodes': (disk) => exhaust(disk, (dir) => fs.mkdtempSync(join(dir, 'inode'))),
  'is read-only': (disk) => {
    disk.remount('ro');
    return () => disk.remount('rw');
  },
};
const REASON = /the disk is full|the filesystem is read-only/;

function homeDisk() {
  const disk = smallDisk(2 * MiB);
  disk.remount('nr_inodes=300');
  return { ...disk, home: join(disk.dir, 'home') };
}

async function fallbacksOf(home) {
  const lists = await Promise.all(
    ['router.lock', 'console.json'].map((name) => fallbackPaths(home, name)),
  );
  return lists.flat(2).filter((path) => fs.existsSync(path));
}

const problemsOf = async (service) => (await service.api('GET', '/problems')).items;
const linesWith = (text, words) => text.split('\n').filter((line) => line.includes(words));

function expectWholeFiles(home) {
  const files = listTree(home).filter((path) => !path.endsWith('/'));
  expect(files.filter((path) => /\.tmp$|takeover$/.test(path))).toEqual([]);
  expect(files.filter((path) => fs.statSync(join(home, path)).size === 0)).toEqual([]);
}

async function expectSeeding(service, torrent) {
  await service.waitFor(torrent.metainfo.infoHash, 'seeding');
  const [, port] = /^snark\.port=(\d+)/m.exec(fs.readFileSync(join(service.home, 'snark.config')));
  const cwd = writeTree(tempDir(), { 'a.torrent': torrent.bytes });
  const got = await runBoojum(['get', 'a.torrent', '--peer', `127.0.0.1:${port}`], { cwd });
  expect(got.code).toBe(0);
  expect(fs.readFileSync(join(cwd, 'film')).equals(torrent.content)).toBe(true);
}

test.for([
  ['has no free bytes', 'stop'],
  ['has no free inodes', 'kill'],
  ['is read-only', 'kill'],
])(
  'a home that %s after a %s: it seeds, says so, and saves later',
  async ([fault, end], context) => {
    needs(context, 'mount');
    const [disk, torrent] = [homeDisk(), namedTorrent('film')];
    const { home } = disk;
    const id = torrent.metainfo.infoHash;
    const dir = writeTree(tempDir(), { film: torrent.content });
    const service = await startService({ home, dir });
    await service.add(torrent.bytes);
    await service.waitFor(id, 'seeding');
    await service[end]();
    const mend = FAULTS[fault](disk);

    await service.start();
    // A dead router's files may have made some room.
    if (fault === 'has no free inodes') FAULTS[fault](disk);
    await expectSeeding(service, torrent);
    const [second, paused, added] = await Promise.all([
      service.run(['start']),
      service.run(['pause', id]),
      service.request('POST', '/torrents/upload', namedTorrent('other').bytes),
    ]);
    expect(second).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`is locked by process ${service.child.pid}`),
    });
    expect(paused).toMatchObject({ code: 1, stderr: expect.stringMatching(REASON) });
    expect(paused.stderr).toContain('the change is in force');
    expect(added.body.error).toMatch(REASON);
    expect(await problemsOf(service)).toContainEqual(
      expect.objectContaining({
        kind: 'unsaved',
        message: expect.stringContaining(`${id}.resume`),
      }),
    );
    await service.child.waitForLine(/cannot save .*\.resume/, { stream: 'stderr' });

    mend();
    await service.child.waitForLine('has now been saved', { stream: 'stderr' });
    expect(await problemsOf(service)).toEqual([]);
    expect(JSON.parse(fs.readFileSync(join(home, 'router.lock'))).pid).toBe(service.child.pid);
    const { stderr } = await service.kill();
    expect(linesWith(stderr, '.resume')).toHaveLength(1);
    expectWholeFiles(home);
    await service.start();
    expect((await service.api('GET', '/torrents')).items).toMatchObject([{ state: 'paused' }]);
    expect(await fallbacksOf(home)).toEqual([]);
  },
);

test.for(['has no free bytes', 'has no free inodes'])(
  'a first start on a disk that %s keeps its password, token and port for later',
  async (fault, context) => {
    needs(context, 'mount');
    const disk = homeDisk();
    const { home } = disk;
    const mend = FAULTS[fault](disk);
    const child = startBoojum(['start', '--set', 'console.port=0'], { home });
    const [url] = /http\S+/.exec(await child.waitForLine('console at'));
    const [, password] = /password: (\S+)/.exec(
      await child.waitForLine('password: ', { stream: 'stderr' }),
    );
    const logIn = async () => {
      const headers = { Authorization: `Basic ${btoa(`admin:${password}`)}` };
      return (await fetch(`${url}transmission/rpc`, { headers })).status;
    };
    expect(await logIn()).toBe(409);
    expect(await runBoojum(['list', '--json'], { home })).toMatchObject({ stdout: '[]\n' });

    mend();
    await child.waitForLine('has now been saved', { stream: 'stderr' });
    const read = (name) => fs.readFileSync(join(home, name), 'utf8');
    const headers = { Authorization: `Bearer ${read('api.token').trim()}` };
    expect((await fetch(`${url}api/v1/router`, { headers })).status).toBe(200);
    expect(await logIn()).toBe(409);
    expect(read('snark.config')).toMatch(/^snark\.port=\d+$/m);
    expect(listTree(home)).toEqual(expect.arrayContaining(['console.password', 'net.config']));
    expect((await child.stop()).code).toBe(0);
    expect(read('logs/log-0.txt')).toContain('cannot save');
    expectWholeFiles(home);
    expect(await fallbacksOf(home)).toEqual([]);
  },
);

test('a home that goes read-only: a magnet goes on, and stop says what is lost', async (context) => {
  needs(context, 'mount');
  const [disk, torrent] = [homeDisk(), namedTorrent('film')];
  const { home } = disk;
  const id = torrent.metainfo.infoHash;
  const service = await startService({ home });
  onCleanup(async () => (await fallbacksOf(home)).forEach((path) => fs.rmSync(path)));
  await service.cli('add', id);
  await service.waitFor(id, 'metadata');
  const source = await startService({ dir: writeTree(tempDir(), { film: torrent.content }) });
  await source.add(torrent.bytes);
  await source.waitFor(id, 'seeding');
  const [, port] = /^snark\.port=(\d+)/m.exec(fs.readFileSync(join(source.home, 'snark.config')));
  disk.remount('ro');

  await service.request('POST', `/torrents/${id}/peers`, { peers: [`127.0.0.1:${port}`] });
  await service.waitFor(id, 'seeding');
  expect(fs.readFileSync(join(service.dir, 'film')).equals(torrent.content)).toBe(true);
  await until('the problem', async () =>
    (await problemsOf(service)).some(({ message }) => message.includes('2 files in torrents/')),
  );
  expect((await service.run(['stop'])).code).toBe(0);
  expect(await service.child.waitForExit()).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/stopped without saving .*snark\.totals.*read-only/),
  });
});

test('the drafts that a crash left are removed from all of the home folder', async () => {
  const places = ['', 'torrents/', 'torrents/spare/', 'comments/', 'certificates/plugin/', 'i2p/'];
  const outside = writeTree(tempDir(), { [DRAFT]: 'not ours' });
  const home = writeTree(tempDir(), {
    ...Object.fromEntries(places.map((place) => [place + DRAFT, 'half'])),
    'notes.tmp': 'mine',
  });
  fs.symlinkSync(outside, join(home, 'link'));
  await startService({ home });
  expect(listTree(home).filter((path) => path.endsWith('.tmp'))).toEqual(['notes.tmp']);
  expect(listTree(outside)).toEqual([DRAFT]);
});
