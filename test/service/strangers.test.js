// Files that a torrent or a setting is pointed at, and that are not its own.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flipByte, listTree, tempDir, writeTree } from '../support/data.js';
import { removableDrive } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { fixture, PIECE, startSession } from './support.js';

test.each([
  ['deletes', (service, id) => service.api('DELETE', `/torrents/${id}?data=true`)],
  ['moves', (service, id) => service.api('POST', `/torrents/${id}/move`, { dir: tempDir() })],
])('a torrent that was pointed at the wrong folder %s no namesake there', async (_, act) => {
  const torrent = fixture();
  const service = await startService({ dir: torrent.layOut(tempDir()) });
  await service.add(torrent.bytes);
  await service.waitFor(torrent.id, 'seeding');
  const wrong = writeTree(tempDir(), { 'data/a': 'my only copy' });
  await service.api('POST', `/torrents/${torrent.id}/move`, { dir: wrong, data: false });
  await service.waitFor(torrent.id, 'missing');
  await service.restart();
  await act(service, torrent.id);
  expect(fs.readFileSync(join(wrong, 'data/a'), 'utf8')).toBe('my only copy');
});

test('the watch folder leaves alone the .torrent files that the service keeps', async () => {
  const service = await startService({ set: { 'logger.minimumOnScreenLevel': 'ERROR' } });
  const { infoHash } = await service.add(fixture().bytes);
  const store = join(service.home, 'torrents');
  const link = join(tempDir(), 'link');
  fs.symlinkSync(store, link);
  await service.api('PUT', '/settings/snark.watchDir', { value: link });
  const isKept = () => listTree(store).includes(`${infoHash}.torrent`);
  await until('a look', () => !isKept() || service.child.stderr.includes('watch folder'));
  expect(isKept()).toBe(true);
});

describe.concurrent("a user's file", () => {
  const torrent = fixture();
  const mine = Buffer.alloc(10 * PIECE, 'my only copy');
  const holdsMine = (dir, path) => fs.readFileSync(join(dir, path)).equals(mine);
  const lacks = (pieces) => (status) => status.left === torrent.length - pieces * PIECE;

  test.for([
    ['just after a write', () => {}],
    ['after a flush', async (it) => (await it.pause(), await it.resume())],
  ])('that is copied over a running download %s is kept', async ([, between]) => {
    const dir = tempDir();
    const { add, reach, feed } = await startSession();
    const it = await add(torrent, dir, { pieces: [0, 1] });
    await reach(it, lacks(2));
    await between(it);
    await reach(it, 'downloading');
    fs.writeFileSync(join(dir, 'data/a'), mine);
    await feed(it, torrent);
    await reach(it, 'seeding');
    torrent.expectAt(dir);
    expect(holdsMine(dir, 'data/a.old')).toBe(true);
  });

  test('that is copied over a running download survives its removal', async () => {
    const dir = tempDir();
    const { add, reach } = await startSession();
    const it = await add(torrent, dir, { pieces: [0, 1] });
    await reach(it, lacks(2));
    fs.writeFileSync(join(dir, 'data/a'), mine);
    await it.remove({ data: true });
    expect(holdsMine(dir, 'data/a')).toBe(true);
  });

  test.for([
    ['is older than the download', mine.subarray(0, 100), () => new Date('2020-01-01')],
    ['has the time of the download', mine, (claim) => fs.statSync(claim).mtime],
  ])('that %s, whose marker was left behind, is kept', async ([, bytes, timeOf]) => {
    const dir = tempDir();
    const { add, reach, download } = await startSession();
    const it = await add(torrent, dir, { pieces: [0] });
    await reach(it, lacks(1));
    await it.remove();
    const time = timeOf(join(dir, `.boojum-${torrent.id}.json`));
    fs.writeFileSync(join(dir, 'data/a'), bytes);
    fs.utimesSync(join(dir, 'data/a'), time, time);
    await download(torrent, dir);
    expect(fs.readFileSync(join(dir, 'data/a.old')).equals(bytes)).toBe(true);
  });

  test('that takes the place of a download just after a crash is kept', async () => {
    const dir = tempDir();
    const service = await startService({ dir });
    const offer = async (pieces) =>
      service.api('POST', `/torrents/${torrent.id}/peers`, {
        peers: [(await torrent.seeder({ pieces })).address],
      });
    const left = (pieces) =>
      until('pieces', async () => lacks(pieces)(await service.status(torrent.id)));
    await service.add(torrent.bytes);
    await offer([0, 1]);
    await left(2);
    await service.restart();
    await offer([2]);
    await left(3);
    await service.kill();
    const { mtime } = fs.statSync(join(dir, `.boojum-${torrent.id}.json`));
    fs.writeFileSync(join(dir, 'data/a'), mine);
    fs.utimesSync(join(dir, 'data/a'), mtime, new Date(mtime.getTime() + 100));
    await service.start();
    await offer();
    await service.waitFor(torrent.id, 'seeding');
    torrent.expectAt(dir);
    expect(holdsMine(dir, 'data/a.old')).toBe(true);
  });

  test('that differs from the torrent in a piece survives its removal', async () => {
    const dir = torrent.layOut(tempDir());
    flipByte(join(dir, 'data/a'), 2 * PIECE);
    const { add, reach, events } = await startSession();
    const it = await add(torrent, dir, { pieces: [] });
    await reach(it, ({ left }) => left === PIECE);
    await it.remove({ data: true });
    expect(listTree(dir)).toEqual(['data/', 'data/a']);
    expect(events.join()).toContain("holds content that is not the torrent's");
  });

  test.for([
    ['other content', 100],
    ['more content', 6 * PIECE],
  ])('with the name of a skipped file and %s stays where it is', async ([, length]) => {
    const bytes = mine.subarray(0, length);
    const dir = writeTree(tempDir(), { 'data/sub/c': bytes });
    const { add, reach } = await startSession();
    const it = await add(torrent, dir, {}, { priorities: ['normal', 'normal', 'skip'] });
    await reach(it, 'seeding');
    await it.recheck();
    expect((await reach(it, 'seeding')).left).toBe(0);
    await it.remove({ data: true });
    expect(listTree(dir)).toEqual(['data/', 'data/sub/', 'data/sub/c']);
    expect(fs.readFileSync(join(dir, 'data/sub/c')).equals(bytes)).toBe(true);
  });
});

test('a removal with data is refused while the drive is not mounted', async (context) => {
  needs(context, 'mount');
  const drive = removableDrive();
  const { download } = await startSession();
  const it = await download(fixture(), drive.dir);
  await it.pause();
  drive.unplug();
  await expect(it.remove({ data: true })).rejects.toThrow(/not mounted; mount it, or remove/);
  drive.plug();
  await it.remove({ data: true });
  expect(listTree(drive.dir)).toEqual([]);
});
