import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flipByte, listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { removableDrive, smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { fixture, PIECE, piecesAsked } from './support.js';

const why = (service, { id }) => service.api('GET', `/torrents/${id}/why`);
const post = (service, { id }, verb, body) => service.api('POST', `/torrents/${id}/${verb}`, body);

async function seeding(torrent, dir = tempDir()) {
  const service = await startService({ dir });
  torrent.layOut(dir);
  await service.add(torrent.bytes);
  await service.waitFor(torrent.id, 'seeding');
  return service;
}

describe.concurrent('a disk', () => {
  test('that fills stops the torrent with that reason, and it resumes where it was', async (context) => {
    needs(context, 'mount');
    const [torrent, disk] = [fixture(), smallDisk(MiB)];
    const service = await startService({ dir: disk.dir });
    await service.add(torrent.bytes, { peers: (await torrent.seeder()).address });
    const stopped = await service.waitFor(torrent.id, 'error');
    expect(stopped.error).toContain('the disk is full');
    expect(await service.cli('why', torrent.id)).toContain('free some space');

    disk.remount(`size=${8 * MiB}`);
    await post(service, torrent, 'resume');
    expect((await service.waitFor(torrent.id, 'seeding')).error).toBeNull();
    expect(stopped.progress).toBeGreaterThan(0);
    torrent.expectAt(disk.dir);
    expect(listTree(disk.dir)).toHaveLength(5);
  });

  test('that is nearly full pauses the download, until there is room', async (context) => {
    needs(context, 'mount');
    const [torrent, disk] = [fixture(), smallDisk(4 * MiB)];
    const service = await startService({ dir: disk.dir, set: { 'snark.minFreeSpace': '3M' } });
    await service.add(torrent.bytes, {
      peers: (await torrent.seeder({ pieces: [...Array(20).keys()] })).address,
    });
    await service.waitFor(torrent.id, 'paused');
    expect(await why(service, torrent)).toMatchObject({
      code: 'disk-full',
      reason: expect.stringContaining('nearly full'),
    });
    await post(service, torrent, 'peers', { peers: [(await torrent.seeder()).address] });
    disk.remount(`size=${16 * MiB}`);
    await service.waitFor(torrent.id, 'seeding');
    torrent.expectAt(disk.dir);
  });

  test('that holds the home folder and fills leaves no file empty', async (context) => {
    needs(context, 'mount');
    const [torrent, disk] = [fixture(), smallDisk(MiB)];
    const service = await startService({ home: disk.dir });
    await service.add(torrent.bytes, { labels: 'kept' });
    await service.waitFor(torrent.id, 'downloading');
    expect(() => fs.writeFileSync(join(disk.dir, 'filler'), Buffer.alloc(MiB))).toThrow('ENOSPC');
    await expect(post(service, torrent, 'pause')).rejects.toThrow('the disk is full');
    await expect(service.add(fixture(5).bytes)).rejects.toThrow('the disk is full');
    await service.kill();
    fs.rmSync(join(disk.dir, 'filler'));
    await service.start();
    expect(await service.cli('list', '--json')).toMatchObject([
      { infoHash: torrent.id, labels: ['kept'] },
    ]);
  });

  test('that is read-only is an error to download to, and fine to seed from', async (context) => {
    needs(context, 'mount');
    const [whole, wanted, disk] = [
      fixture(),
      fixture(undefined, { name: 'wanted' }),
      smallDisk(8 * MiB),
    ];
    whole.layOut(disk.dir);
    disk.remount('ro');
    const service = await startService({ dir: disk.dir });
    await service.add(whole.bytes);
    await service.add(wanted.bytes, { peers: (await wanted.seeder()).address });
    expect((await service.waitFor(wanted.id, 'error')).error).toContain('read-only');
    await service.waitFor(whole.id, 'seeding');
    await post(service, wanted, 'move', { dir: tempDir() });
    wanted.expectAt((await service.waitFor(wanted.id, 'seeding')).dir);
  });

  test.for([
    ['its mount point', ''],
    ['a folder on it', 'films'],
  ])('that is not mounted at start is waited for: %s', async ([, below], context) => {
    needs(context, 'mount');
    const [torrent, drive] = [fixture(), removableDrive()];
    const service = await startService({ dir: join(drive.dir, below) });
    await service.add(torrent.bytes, {
      peers: (await torrent.seeder({ pieces: [0, 1, 2] })).address,
    });
    const { progress } = await service.waitFor(torrent.id, ({ left }) => left === 23 * PIECE);
    await service.stop();
    drive.unplug();
    await service.start();
    const seeder = await torrent.seeder();
    await post(service, torrent, 'peers', { peers: [seeder.address] });
    await post(service, torrent, 'resume');
    expect(await service.waitFor(torrent.id, 'missing')).toMatchObject({ progress });
    expect((await why(service, torrent)).code).toBe('data-missing');
    await service.restart();
    expect(await service.waitFor(torrent.id, 'missing')).toMatchObject({ progress });
    expect(listTree(drive.dir)).toEqual([]);

    drive.plug();
    await service.waitFor(torrent.id, 'seeding');
    expect(piecesAsked(seeder)).toHaveLength(23);
    torrent.expectAt(service.dir);
  });
});

describe.concurrent('while seeding, a file', () => {
  test('that is taken away is waited for, or fetched again if the user says so', async () => {
    const torrent = fixture();
    const service = await seeding(torrent);
    const [path, aside] = [join(service.dir, 'data/a'), join(service.dir, 'aside')];
    fs.renameSync(path, aside);
    expect(await service.waitFor(torrent.id, 'missing')).toMatchObject({
      progress: 1,
      error: `${path} is missing`,
    });
    fs.renameSync(aside, path);
    await service.waitFor(torrent.id, 'seeding');

    fs.rmSync(path);
    await service.waitFor(torrent.id, 'missing');
    const seeder = await torrent.seeder();
    await post(service, torrent, 'peers', { peers: [seeder.address] });
    await post(service, torrent, 'resume');
    await service.waitFor(torrent.id, 'seeding');
    expect(piecesAsked(seeder)).toEqual([...Array(10).keys()]);
    torrent.expectAt(service.dir);
  });

  test('that is changed is never served, is repaired, and the change is kept', async () => {
    const torrent = fixture();
    const service = await seeding(torrent);
    const path = join(service.dir, 'data/a');
    flipByte(path, 3 * PIECE);
    const edited = fs.readFileSync(path);
    const reading = service.fetch(`api/v1/torrents/${torrent.id}/files/0/content`, {
      headers: { Range: `bytes=${3 * PIECE}-${3 * PIECE}` },
    });
    const served = reading
      .then(async (response) => (response.ok ? Buffer.from(await response.arrayBuffer()) : null))
      .catch(() => null);
    expect((await service.waitFor(torrent.id, 'downloading')).left).toBe(PIECE);

    await post(service, torrent, 'peers', { peers: [(await torrent.seeder()).address] });
    await service.waitFor(torrent.id, 'seeding');
    torrent.expectAt(service.dir);
    expect((await served)?.[0]).not.toBe(edited[3 * PIECE]);
    expect(fs.readFileSync(`${path}.old`).equals(edited)).toBe(true);
  });
});

describe.concurrent('a move', () => {
  test.for(['SIGKILL', 'SIGTERM'])(
    'to another device that %s cuts short is finished at the next start',
    async (signal, context) => {
      needs(context, 'mount');
      const torrent = fixture(
        Array.from({ length: 48 }, (_, index) => [`f${index}`, MiB]),
        { pieceBytes: MiB },
      );
      const [service, disk] = [await seeding(torrent), smallDisk(64 * MiB)];
      fs.mkdirSync(join(disk.dir, 'data'));
      const stopped = new Promise((resolve) => {
        const watcher = fs.watch(join(disk.dir, 'data'), (_, name) => {
          if (!name.startsWith('.f3.')) return;
          watcher.close();
          resolve(service.stop(signal));
        });
      });
      await post(service, torrent, 'move', { dir: disk.dir }).catch(() => {});
      await stopped;
      expect(listTree(disk.dir).length).toBeLessThan(48);
      torrent.expectAt(service.dir);

      await service.start();
      await service.waitFor(
        torrent.id,
        ({ dir, state }) => dir === disk.dir && state === 'seeding',
      );
      torrent.expectAt(disk.dir);
      expect([listTree(disk.dir).length, listTree(service.dir)]).toEqual([49, []]);
    },
  );

  test('that cannot be done leaves everything as it was', async (context) => {
    needs(context, 'mount');
    const torrent = fixture();
    const [service, tooSmall] = [await seeding(torrent), smallDisk(MiB)];
    const occupied = writeTree(tempDir(), { 'data/sub/c': 'mine' });
    await expect(post(service, torrent, 'move', { dir: tooSmall.dir })).rejects.toThrow(
      'the disk is full',
    );
    await expect(post(service, torrent, 'move', { dir: occupied })).rejects.toThrow(
      'already exists and is different',
    );
    await expect(
      post(service, torrent, 'move', { dir: join(service.home, 'plugins') }),
    ).rejects.toThrow("Boojum's own");
    expect([listTree(tooSmall.dir), listTree(occupied)]).toEqual([
      [],
      ['data/', 'data/sub/', 'data/sub/c'],
    ]);
    await service.restart();
    expect(await service.status(torrent.id)).toMatchObject({ state: 'seeding', dir: service.dir });
    torrent.expectAt(service.dir);
  });

  test('onto itself through a link loses nothing, and one to where the data went finds it', async () => {
    const torrent = fixture();
    const service = await seeding(torrent);
    const [link, elsewhere] = [join(tempDir(), 'link'), tempDir()];
    fs.symlinkSync(service.dir, link);
    await service.cli('move', torrent.id, link);
    torrent.expectAt(service.dir);

    fs.renameSync(join(service.dir, 'data'), join(elsewhere, 'data'));
    await service.waitFor(torrent.id, 'missing');
    await service.cli('move', torrent.id, elsewhere);
    await until('seeding', async () => (await service.status(torrent.id)).state === 'seeding');
    torrent.expectAt(elsewhere);
  });
});
