// Data that a torrent shares with a library or another torrent, or finds under another spelling.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flipByte, listTree, MiB, tempDir, writeTree } from '../support/data.js';
import { bindMount, pool, smallDisk } from '../support/filesystems.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { FILES, fixture, PIECE, startSession } from './support.js';

const torrent = fixture();
const twin = fixture(undefined, { info: { source: 'other' } });
const WHOLE = ['data/', 'data/a', 'data/sub/', 'data/sub/b', 'data/sub/c'];
/** The same as `torrent` but for one byte in its third piece. */
const nearTwin = fixture(undefined, { flip: 2 * PIECE });
const read = (...parts) => fs.readFileSync(join(...parts));

describe.concurrent("a library's file", () => {
  test.for([
    ['hard', fs.linkSync],
    ['symbolic', fs.symlinkSync],
  ])('is unchanged when a %s link to it differs in a piece', async ([, makeLink]) => {
    const [library, dir] = [torrent.layOut(tempDir()), tempDir()];
    torrent.linkAll(library, dir, makeLink);
    const { seed, download, events } = await startSession();
    await seed(torrent, library);
    expect((await download(nearTwin, dir)).status().downloaded).toBe(PIECE);
    torrent.expectAt(library);
    nearTwin.expectAt(dir);
    expect([listTree(library), listTree(dir)]).toEqual([WHOLE, WHOLE]);
    await until('the event', () => events.includes('finished'));
    expect(events.filter((each) => each === 'finished')).toHaveLength(1);
    // The files that needed no write still share their space.
    expect(fs.statSync(join(dir, 'data/sub/b')).ino).toBe(
      fs.statSync(join(library, 'data/sub/b')).ino,
    );
  });

  test('is unchanged when a linked folder leads to it', async () => {
    const [library, dir] = [torrent.layOut(tempDir()), tempDir()];
    fs.symlinkSync(join(library, 'data'), join(dir, 'data'));
    const { add, reach, feed } = await startSession();
    const it = await add(nearTwin, dir);
    expect((await reach(it, 'error')).error).toContain('its folder is a symbolic link');
    const own = tempDir();
    await it.move(own);
    await feed(it, nearTwin);
    await reach(it, 'seeding');
    nearTwin.expectAt(own);
    await it.remove({ data: true });
    torrent.expectAt(library);
  });

  test('is not cut short through a hard link, nor made executable', async () => {
    const program = fixture([
      ['a', 2 * PIECE],
      ['run', PIECE, 'x'],
    ]);
    const [library, dir] = [program.layOut(tempDir()), tempDir()];
    fs.appendFileSync(join(library, 'data/a'), 'a tag at the end');
    const state = () =>
      ['a', 'run'].map((name) => {
        const path = join(library, 'data', name);
        return [read(path).length, fs.statSync(path).mode];
      });
    const before = state();
    program.linkAll(library, dir, fs.linkSync);
    await (await startSession()).seed(program, dir);
    program.expectAt(dir);
    expect(state()).toEqual(before);
  });

  test.for([
    ['a few files', FILES],
    ['so many that workers write them', Array.from({ length: 520 }, (_, n) => [`f${n}`, 3000])],
  ])('is unchanged when it is linked to an unfinished download of %s', async ([, files]) => {
    const unfinished = fixture(files, { pieceBytes: PIECE });
    const [library, dir] = [tempDir(), tempDir()];
    const { add, reach, feed } = await startSession();
    const it = await add(unfinished, dir, { pieces: [0] });
    await reach(it, ({ left }) => left === unfinished.length - PIECE);
    const names = fs.readdirSync(join(dir, 'data'));
    for (const name of names) fs.linkSync(join(dir, 'data', name), join(library, name));
    const before = names.map((name) => read(library, name).toString('hex'));
    await feed(it, unfinished);
    await reach(it, 'seeding');
    unfinished.expectAt(dir);
    expect(names.map((name) => read(library, name).toString('hex'))).toEqual(before);
  });
});

describe.concurrent('a repair', () => {
  test('stops at three kept versions of a file that keeps changing', async () => {
    const dir = torrent.layOut(tempDir());
    const { seed, feed, events } = await startSession();
    const it = await seed(torrent, dir);
    for (const [round, ending] of ['finished', 'finished', 'finished', 'error'].entries()) {
      events.length = 0;
      flipByte(join(dir, 'data/a'), round);
      await it.recheck();
      await until('the check', () => events.includes('downloading'));
      await feed(it, torrent);
      await until(ending, () => events.includes(ending));
    }
    expect(it.why().reason).toContain('3 earlier versions are kept');
    const kept = ['a.old', 'a.old2', 'a.old3', 'a'].map((name) => read(dir, 'data', name));
    const firstChange = (bytes) =>
      bytes.findIndex((byte, at) => byte !== torrent.tree['data/a'][at]);
    expect(kept.map(firstChange)).toEqual([0, 1, 2, 3]);
  });

  test('that has no room for its copy stops, unless it may work in place', async (context) => {
    needs(context, 'mount');
    const dir = nearTwin.layOut(smallDisk(2 * MiB).dir);
    const { add, reach, router } = await startSession();
    const it = await add(torrent, dir);
    expect((await reach(it, 'error')).error).toMatch(/disk is full.*storage\.repairInPlace/);
    nearTwin.expectAt(dir);
    await router.stop();
    await (await startSession({ 'storage.repairInPlace': 'true' })).download(torrent, dir);
    torrent.expectAt(dir);
    expect(listTree(dir)).toEqual(WHOLE);
  });

  test('leaves alone a file that another torrent seeds from the same folder', async () => {
    const dir = torrent.layOut(tempDir());
    const { add, seed, reach, feed } = await startSession();
    const it = await add(nearTwin, dir, { pieces: [] });
    await reach(it, 'downloading');
    await it.pause();
    await seed(torrent, dir);
    await it.resume();
    await feed(it, nearTwin);
    expect((await reach(it, 'error')).error).toContain('another torrent has');
    await it.rename('mine');
    await feed(it, nearTwin);
    await reach(it, 'seeding');
    torrent.expectAt(dir);
    nearTwin.expectAt(dir, (path) => path.replace('data', 'mine'));
  });

  test('keeps a file that appears in the way of a running download', async () => {
    const dir = tempDir();
    const { add, reach, feed } = await startSession();
    const it = await add(torrent, dir, { pieces: [0] });
    await reach(it, ({ left }) => left === 25 * PIECE);
    writeTree(dir, { 'data/sub/c': 'my only copy' });
    await feed(it, torrent);
    await reach(it, 'seeding');
    torrent.expectAt(dir);
    expect(read(dir, 'data/sub/c.old').toString()).toBe('my only copy');
  });
});

describe.concurrent('removing with data', () => {
  test.for([
    ['a pool', (real) => pool(real)],
    ['a bind mount', bindMount],
    ['symbolic links', (real) => torrent.linkAll(real, tempDir(), fs.symlinkSync)],
    [
      'a linked folder',
      (real, dir = tempDir()) => (fs.symlinkSync(`${real}/data`, `${dir}/data`), dir),
    ],
  ])('leaves what another torrent seeds through %s', async ([, viewOf], context) => {
    needs(context, 'mount', 'mergerfs');
    const real = torrent.layOut(smallDisk(8 * MiB).dir);
    const { seed } = await startSession();
    const it = await seed(torrent, real);
    await seed(twin, viewOf(real));
    await it.remove({ data: true });
    torrent.expectAt(real);
  });

  test("takes its own hard links, and leaves another torrent's", async () => {
    const [first, second] = [torrent.layOut(tempDir()), tempDir()];
    const { seed } = await startSession();
    const it = await seed(torrent, first);
    await seed(twin, torrent.linkAll(first, second, fs.linkSync));
    await it.remove({ data: true });
    expect([listTree(first), listTree(second)]).toEqual([[], WHOLE]);
  });

  test('leaves a file that was edited unnoticed, and takes one that was only touched', async () => {
    const dir = torrent.layOut(tempDir());
    const { seed, events } = await startSession();
    const it = await seed(torrent, dir);
    await it.pause();
    flipByte(join(dir, 'data/a'), 0);
    for (const path of ['data/a', 'data/sub/b']) fs.utimesSync(join(dir, path), 1, 1);
    await it.remove({ data: true });
    expect(listTree(dir)).toEqual(['data/', 'data/a']);
    await until('the notice', () => events.some((each) => /someone else has changed/.test(each)));
  });
});

describe.concurrent("data under another client's spelling", () => {
  const long = `${'x'.repeat(270)}.mkv`;
  const show = fixture(
    [
      ['Caf\u00e9: "1"/Why?.mkv', 2 * PIECE],
      [long, 2 * PIECE],
      ['Extra', 2 * PIECE],
    ],
    { name: 'Am\u00e9lie: 2' },
  );
  const [why, cut, extra] = Object.values(show.tree);
  const spell = (change) => ({
    [change('Am\u00e9lie: 2/Caf\u00e9: "1"/Why?.mkv')]: why,
    [change(`Am\u00e9lie: 2/${'x'.repeat(236)}.mkv`)]: cut,
    [change('Am\u00e9lie: 2/extra')]: extra,
  });

  test.for([
    ['underscores', (path) => path.replace(/[:"?]/g, '_')],
    ['nothing', (path) => path.replace(/[:"?]/g, '')],
    ['spaces', (path) => path.replace(/[:"?]/g, ' ')],
    [
      'full-width signs',
      (path) => path.replace(/[:"?]/g, (sign) => String.fromCharCode(sign.charCodeAt(0) + 0xfee0)),
    ],
    ['decomposed accents', (path) => path.normalize('NFD')],
  ])('is seeded where it is: %s', async ([, change]) => {
    const dir = writeTree(tempDir(), spell(change));
    const before = listTree(dir);
    const it = await (await startSession()).seed(show, dir);
    expect((await it.files()).map(({ path }) => path)).toEqual(Object.keys(spell(change)));
    expect(listTree(dir)).toEqual(before);
  });

  test('is not taken on its name alone', async () => {
    const film = fixture(2 * PIECE, { name: 'Why?.mkv' });
    const dir = writeTree(tempDir(), { 'Why_.mkv': 2 * PIECE });
    const before = read(dir, 'Why_.mkv');
    await (await (await startSession()).download(film, dir)).remove({ data: true });
    expect([listTree(dir), read(dir, 'Why_.mkv').equals(before)]).toEqual([['Why_.mkv'], true]);
  });
});
