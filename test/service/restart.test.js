import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flipByte, listTree, tempDir, writeTree } from '../support/data.js';
import { until } from '../support/process.js';
import { httpServer } from '../support/servers.js';
import { startService } from '../support/service.js';
import { fixture, PIECE, piecesAsked, rot } from './support.js';

const resumeOf = (service, { id }) => join(service.home, 'torrents', `${id}.resume`);

describe.concurrent('a restart', () => {
  test('keeps every choice and total, whatever the names hold', async () => {
    const torrent = fixture(undefined, { name: 'a#b=c 🙂' });
    const service = await startService({
      dir: join(tempDir(), 'line\nbreak #1=x'),
      set: { 'snark.dir': tempDir() },
      picksPort: true,
    });
    const path = `/torrents/${torrent.id}`;
    await service.add(torrent.bytes, {
      dir: service.dir,
      peers: (await torrent.seeder()).address,
      labels: 'films',
    });
    await service.waitFor(torrent.id, 'seeding');
    await service.api('PATCH', path, { upLimit: 5000, seedRatio: 3 });
    await service.api('POST', `${path}/rename`, { name: 'new', path: 'a#b=c 🙂/sub' });
    await service.api('POST', `${path}/pause`);
    await service.api('POST', '/torrents', {
      source: `magnet:?xt=urn:btih:${'ab'.repeat(20)}&dn=waiting`,
    });
    const snapshot = async () => ({
      list: (await service.cli('list', '--json')).map((each) => ({ ...each, seedingSeconds: 0 })),
      files: await service.api('GET', `${path}/files`),
      port: fs
        .readFileSync(join(service.home, 'snark.config'), 'utf8')
        .match(/^snark.port=\d+/m)[0],
      downloaded: (await service.api('GET', '/session')).total.downloaded,
    });
    const before = await snapshot();
    await service.restart();
    expect(await snapshot()).toEqual(before);
    expect(before).toMatchObject({
      downloaded: torrent.length,
      list: [{ state: 'paused', downloaded: torrent.length }, { state: 'metadata' }],
    });
    torrent.expectAt(service.dir, (file) => file.replace('/sub/', '/new/'));
  });

  test('rehashes nothing after a clean stop, and after a change only that file', async () => {
    const [torrent, service] = [fixture(), await startService()];
    torrent.layOut(service.dir);
    await service.add(torrent.bytes);
    await service.waitFor(torrent.id, 'seeding');
    await service.stop();
    // Only hashing could find this, so it shows which files are hashed.
    rot(join(service.dir, 'data/a'), 0);
    await service.start();
    expect(await service.status(torrent.id)).toMatchObject({ state: 'seeding', left: 0 });

    await service.stop();
    flipByte(join(service.dir, 'data/sub/b'), PIECE);
    await service.start();
    expect((await service.waitFor(torrent.id, 'downloading')).left).toBe(PIECE);

    await service.api('POST', `/torrents/${torrent.id}/recheck`);
    await service.waitFor(torrent.id, ({ left }) => left === 2 * PIECE);
  });

  test.for([
    ['trusts what it had recorded, and finds what it wrote since', false, 6],
    ['rehashes a file that someone changed afterwards', true, 5],
  ])('after a crash %s', async ([, isChanged, held]) => {
    const [torrent, service] = [fixture(10 * PIECE), await startService()];
    const file = join(service.dir, 'data');
    await service.add(torrent.bytes, {
      peers: (await torrent.seeder({ pieces: [0, 1, 2] })).address,
    });
    await until(
      'a checkpoint',
      () => JSON.parse(fs.readFileSync(resumeOf(service, torrent))).value.have === '4AA=',
    );
    await service.api('POST', `/torrents/${torrent.id}/peers`, {
      peers: [(await torrent.seeder({ pieces: [3, 4, 5] })).address],
    });
    await service.waitFor(torrent.id, ({ left }) => left === 4 * PIECE);
    await service.kill();
    // The first and last recorded pieces are hashed, to see that the file is still the same one.
    rot(file, PIECE);
    if (isChanged) fs.utimesSync(file, new Date(), new Date(Date.now() + 5000));
    await service.start({ 'plugin.net.startOnLoad': false });
    expect((await service.waitFor(torrent.id, 'downloading')).left).toBe((10 - held) * PIECE);
  });

  test.for([
    ['junk', () => 'junk'],
    ['nothing', () => ''],
    ['a false claim', (text) => text.replace(/"have":"./, '"have":"/')],
  ])('with %s in one resume file rechecks that torrent alone, where it was', async ([, damage]) => {
    const [hurt, sound, dir] = [fixture(), fixture(undefined, { name: 'other' }), tempDir()];
    const service = await startService();
    for (const torrent of [hurt, sound]) torrent.layOut(dir);
    flipByte(join(dir, 'data/a'), 0);
    for (const torrent of [hurt, sound]) await service.add(torrent.bytes, { dir, labels: 'kept' });
    await service.waitFor(sound.id, 'seeding');
    await service.waitFor(hurt.id, 'downloading');
    await service.stop();
    for (const name of ['data', 'other']) rot(join(dir, name, 'a'), PIECE);
    const resume = resumeOf(service, hurt);
    fs.writeFileSync(resume, damage(fs.readFileSync(resume, 'utf8')));
    await service.start();
    expect(await service.waitFor(hurt.id, 'downloading')).toMatchObject({
      dir,
      left: 2 * PIECE,
      labels: ['kept'],
    });
    expect(await service.status(sound.id)).toMatchObject({ state: 'seeding' });
  });

  test("leaves a newer version's resume file untouched", async () => {
    const [torrent, service] = [fixture(), await startService()];
    await service.add(torrent.bytes);
    await service.stop();
    fs.writeFileSync(resumeOf(service, torrent), '{"version":999}');
    await service.start();
    await expect(service.add(torrent.bytes)).rejects.toThrow('a newer Boojum');
    await service.stop();
    expect(fs.readFileSync(resumeOf(service, torrent), 'utf8')).toBe('{"version":999}');
  });

  test('opens the files of format 1', async () => {
    const torrent = fixture();
    const home = writeTree(tempDir(), {
      [`torrents/${torrent.id}.torrent`]: torrent.bytes,
      [`torrents/${torrent.id}.resume`]: fs.readFileSync(
        new URL('formats/1.resume', import.meta.url),
      ),
      'snark.totals': fs.readFileSync(new URL('formats/1.totals', import.meta.url)),
    });
    const service = await startService({ home });
    // Its folder does not exist here, and its progress is kept all the same.
    expect(await service.status(torrent.id)).toMatchObject({
      state: 'missing',
      progress: 1,
      downloaded: torrent.length,
      labels: ['films'],
    });
    expect((await service.api('GET', '/session')).total.downloaded).toBe(torrent.length);
  });
});

test('SIGTERM tells a live tracker, gives up on a dead one, and saves what has come', async () => {
  const live = await httpServer(() => 'd8:intervali900e5:peers0:e');
  const dead = await httpServer(({ url }) =>
    url.includes('started') ? 'd8:intervali900e5:peers0:e' : undefined,
  );
  const torrent = fixture(undefined, {
    root: { 'announce-list': [[`${dead.url}/announce`], [`${live.url}/announce`]] },
  });
  const service = await startService({ set: { 'tracker.allTiers': true } });
  await service.add(torrent.bytes, { peers: (await torrent.seeder({ pieces: [0, 1] })).address });
  await service.waitFor(torrent.id, ({ left }) => left === 24 * PIECE && live.requests.length > 0);
  expect(await service.stop()).toMatchObject({ code: 0 });
  expect(live.requests.at(-1).url).toMatch(new RegExp(`downloaded=${2 * PIECE}.*event=stopped`));
  expect(listTree(service.home)).not.toContain('router.lock');

  await service.start();
  const seeder = await torrent.seeder();
  await service.api('POST', `/torrents/${torrent.id}/peers`, { peers: [seeder.address] });
  await service.waitFor(torrent.id, 'seeding');
  expect(piecesAsked(seeder)).toHaveLength(24);
});
