import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listTree, tempDir, writeTree } from '../support/data.js';
import { INSTALLED } from '../support/installed.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { FILES, fixture, PIECE } from './support.js';

const remove = (service, { id }) => service.cli('remove', id, '--data');
const visible = (dir) =>
  listTree(dir).filter((path) => !path.startsWith('.') && !path.endsWith('/'));

async function download(service, torrent, options) {
  await service.add(torrent.bytes, { peers: (await torrent.seeder()).address, ...options });
  return service.waitFor(torrent.id, 'seeding');
}

describe.concurrent('files on disk', () => {
  test('a skipped file does not appear for its edge piece, through a move and a restart', async () => {
    const [torrent, service, moved] = [fixture(), await startService(), tempDir()];
    const setPriority = (priority) =>
      service.api('PATCH', `/torrents/${torrent.id}/files`, { files: [1], priority });
    await service.add(torrent.bytes, { paused: true });
    await setPriority('skip');
    const seeder = await torrent.seeder();
    await service.api('POST', `/torrents/${torrent.id}/peers`, { peers: [seeder.address] });
    await service.cli('resume', torrent.id);
    await service.waitFor(torrent.id, 'seeding');
    await service.cli('move', torrent.id, moved);
    await service.restart();
    expect([listTree(service.dir), visible(moved)]).toEqual([[], ['data/a', 'data/sub/c']]);

    await setPriority('normal');
    await service.waitFor(torrent.id, ({ state, left }) => state === 'seeding' && left === 0);
    torrent.expectAt(moved);
    expect([listTree(moved).length, seeder.requests.length]).toEqual([5, 26 * 4]);
  });

  test("incomplete data is kept apart, and ends up in its label's folder", async () => {
    const [torrent, incomplete, films] = [fixture(), tempDir(), tempDir()];
    const service = await startService({
      set: { 'snark.incompleteDir': incomplete, 'snark.label.films.dir': films },
    });
    await service.add(torrent.bytes, {
      labels: 'films',
      peers: (await torrent.seeder({ pieces: [0] })).address,
    });
    await service.waitFor(torrent.id, ({ left }) => left === 25 * PIECE);
    expect([visible(incomplete), listTree(films)]).toEqual([['data/a'], []]);
    await service.api('POST', `/torrents/${torrent.id}/peers`, {
      peers: [(await torrent.seeder()).address],
    });
    expect(await service.waitFor(torrent.id, 'seeding')).toMatchObject({
      path: join(films, 'data'),
    });
    torrent.expectAt(films);
    expect(listTree(incomplete)).toEqual([]);
  });

  test('preallocation takes the space before any peer is found', async () => {
    const [torrent, service] = [
      fixture(),
      await startService({ set: { 'snark.preallocate': true } }),
    ];
    await service.add(torrent.bytes);
    await service.waitFor(torrent.id, 'downloading');
    for (const [path, length] of FILES)
      expect(fs.statSync(join(service.dir, 'data', path)).blocks * 512).toBeGreaterThanOrEqual(
        length,
      );
    await remove(service, torrent);
    expect(listTree(service.dir)).toEqual([]);
  });

  test('two torrents of one name neither overwrite nor delete each other', async () => {
    const [first, second, service] = [
      fixture(),
      fixture(undefined, { seed: 'other' }),
      await startService(),
    ];
    const names = (await Promise.all([download(service, first), download(service, second)])).map(
      ({ name }) => name,
    );
    expect(names.toSorted()).toEqual(['data', 'data (2)']);
    const rename = service.api('POST', `/torrents/${first.id}/rename`, { name: names[1] });
    await expect(rename).rejects.toThrow(/already exists and is different|another torrent/);
    await remove(service, first);
    second.expectAt(service.dir, (path) => path.replace('data', names[1]));
    expect(fs.readdirSync(service.dir)).toEqual([names[1]]);
  });

  test('identical data is seeded twice, and stays until the last torrent goes', async () => {
    const [first, second, service] = [
      fixture(),
      fixture(undefined, { info: { source: 'other' } }),
      await startService(),
    ];
    await download(service, first);
    expect(await download(service, second)).toMatchObject({ name: 'data', downloaded: 0 });
    await remove(service, first);
    second.expectAt(service.dir);
    await remove(service, second);
    expect(listTree(service.dir)).toEqual([]);
  });

  test("removing with data takes only the torrent's own files", async () => {
    const [torrent, never, service] = [
      fixture(),
      fixture(PIECE, { name: 'notes' }),
      await startService(),
    ];
    writeTree(service.dir, { 'data/extra': 'mine', notes: 'mine too' });
    await download(service, torrent);
    await service.add(never.bytes);
    await service.waitFor(never.id, 'downloading');
    for (const each of [torrent, never]) await remove(service, each);
    expect(listTree(service.dir)).toEqual(['data/', 'data/extra', 'notes']);
    expect(listTree(join(service.home, 'torrents'))).toEqual(['spare/']);
  });

  test("no download lands in Boojum's own folders, by a link or by its name", async () => {
    const service = await startService();
    const link = join(tempDir(), 'link');
    fs.symlinkSync(service.home, link);
    for (const [name, dir] of [
      ['data', join(link, 'plugins')],
      ['data', INSTALLED],
      [basename(service.home), dirname(service.home)],
    ]) {
      await expect(service.add(fixture(5, { name }).bytes, { dir })).rejects.toThrow(
        "Boojum's own",
      );
    }
  });

  test('the watch folder waits for a half-written file', async () => {
    const [torrent, watched] = [fixture(), tempDir()];
    writeTree(watched, {
      'slow.torrent': torrent.bytes.subarray(0, 100),
      'slow.torrent.added': 'an earlier one of that name',
      'link.magnet': `\ufeffmagnet:?xt=urn:btih:${'ab'.repeat(20)}\r\n`,
    });
    const service = await startService({ set: { 'snark.watchDir': watched } });
    await until('the magnet', () => listTree(watched).includes('link.magnet.added'));
    fs.appendFileSync(join(watched, 'slow.torrent'), torrent.bytes.subarray(100));
    await until('the torrent', () => listTree(watched).includes('slow.torrent.2.added'));
    expect(fs.readFileSync(join(watched, 'slow.torrent.added'), 'utf8')).toMatch(/earlier/);
    expect((await service.cli('list', '--json')).map(({ infoHash }) => infoHash)).toEqual([
      'ab'.repeat(20),
      torrent.id,
    ]);
  });
});
