import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Bitfield, StorageProvider } from '../../../plugins/snark/api/index.ts';
import { TorrentMaker } from '../../../plugins/storage/api/index.ts';
import { FilePool } from '../../../plugins/storage/file-pool.ts';
import {
  flipByte,
  KiB,
  listTree,
  MiB,
  seededBytes,
  tempDir,
  writeTree,
} from '../../support/data.js';
import { onCleanup } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { makeTorrent } from '../../support/torrents.js';

const storageRouter = (set) => testRouter({ only: ['storage'], set });
const read = (...parts) => fs.readFileSync(join(...parts));

/** Opens, checks and prepares, as a torrent does when it starts. */
async function open({ metainfo, content }, dir, router) {
  const notices = [];
  const [provider] = (router ?? (await storageRouter())).extensions.all(StorageProvider);
  const storage = await provider.open({ metainfo, dir, notice: (text) => notices.push(text) });
  onCleanup(() => storage.close());
  const have = await storage.check();
  await storage.prepare(have);
  const { geometry } = metainfo;
  const missing = [...Array(have.size).keys()].filter((piece) => !have.has(piece));
  async function download(pieces = missing) {
    await Promise.all(
      pieces.map((piece) => {
        const bytes = content.subarray(geometry.offsetOf(piece), geometry.offsetOf(piece + 1));
        return storage.write(geometry.offsetOf(piece), [bytes.subarray(0, 7), bytes.subarray(7)]);
      }),
    );
    if (pieces === missing) await storage.finish(Bitfield.full(have.size));
  }
  return { storage, missing, notices, download };
}

test('a write that a slow disk delayed still counts as ours after a crash', async () => {
  const [torrent, dir] = [makeTorrent([['a', 200]], { pieceBytes: 100 }), tempDir()];
  const { storage } = await open(torrent, dir);
  const write = storage.data.write.bind(storage.data);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onCleanup(() => clock.mockRestore());
  // Makes it look as if ten seconds pass between the marker's time and the write.
  storage.data.write = (...args) => {
    const [marker] = listTree(dir).filter((name) => name.startsWith('.boojum-'));
    fs.utimesSync(join(dir, marker), Date.now() / 1000 - 10, Date.now() / 1000 - 10);
    clock.mockReturnValue(10_000);
    return write(...args);
  };
  await storage.write(0, [torrent.content.subarray(0, 50)]);

  const afterCrash = await open(torrent, dir);
  await afterCrash.download([1]);
  expect(afterCrash.notices).toEqual([]);
});

test('any layout is written, read and checked exactly, with two files open at a time', async () => {
  const router = await storageRouter({ 'storage.maxOpenFiles': '2' });
  const file = fc.tuple(fc.oneof(fc.constant(0), fc.nat(50), fc.nat(3000)), fc.boolean());
  await fc.assert(
    fc.asyncProperty(
      fc.array(file, { maxLength: 12 }),
      fc.integer({ min: 100, max: 2000 }),
      async (layout, pieceBytes) => {
        const files = layout.map(([length, padding], index) => [
          `d${index % 3}/f${index}`,
          length,
          padding ? 'p' : undefined,
        ]);
        const torrent = makeTorrent([...files, ['last', 1]], { pieceBytes });
        const dir = join(tempDir(), 'new', 'folder');
        const { storage, download } = await open(torrent, dir, router);
        await download();
        const expected = torrent.metainfo.files;
        expect(listTree(dir).filter((path) => !path.endsWith('/'))).toEqual(
          expected.map(({ path }) => path).sort(),
        );
        for (const { path, offset, length } of expected) {
          expect(read(dir, path).equals(torrent.content.subarray(offset, offset + length))).toBe(
            true,
          );
        }
        const all = Buffer.alloc(torrent.content.length, 0xee);
        await storage.read(0, all);
        expect([all.equals(torrent.content), (await storage.check()).complete]).toEqual([
          true,
          true,
        ]);
      },
    ),
    { numRuns: 25 },
  );
});

test('files are sparse, and nothing is created before the first write', async () => {
  const dir = tempDir();
  const { download } = await open(makeTorrent(16 * MiB, { pieceBytes: 64 * KiB }), dir);
  expect(listTree(dir)).toEqual([]);
  await download([255]);
  const { size, blocks } = fs.statSync(join(dir, 'data'));
  expect([size, blocks * 512 < 4 * MiB]).toEqual([16 * MiB, true]);
});

test('a check finds exactly the pieces that are damaged, short or absent', async () => {
  const torrent = makeTorrent(
    [
      ['a', 2500],
      ['b', 2500],
      ['c', 2000],
      ['d', 1000],
    ],
    { pieceBytes: 1000 },
  );
  const dir = tempDir();
  await (await open(torrent, dir)).download();
  flipByte(join(dir, 'data/a'), 1999);
  fs.truncateSync(join(dir, 'data/b'), 1600);
  fs.rmSync(join(dir, 'data/d'));
  expect((await open(torrent, dir)).missing).toEqual([1, 4, 7]);
});

describe('what the folder already holds', () => {
  const torrent = makeTorrent(3000, { pieceBytes: 1000 });
  const longer = Buffer.concat([torrent.content, Buffer.from('more')]);

  test.each([
    ['a different file', seededBytes(3000, 'other')],
    ['a different, shorter file', Buffer.from('my notes')],
    ['a different, longer file', seededBytes(4000, 'other')],
    ['the right data with more after it', longer],
    [
      'a good piece and other content',
      Buffer.concat([torrent.content.subarray(0, 1000), seededBytes(2000, 'other')]),
    ],
    ['a few bytes turned to zeros', Buffer.from(torrent.content).fill(0, 1500, 1510)],
  ])('%s is kept under another name, and the user is told', async (_, existing) => {
    const dir = writeTree(tempDir(), { data: existing, 'data.old': 'older still' });
    const { download, notices } = await open(torrent, dir);
    await download();
    expect(listTree(dir).map((name) => read(dir, name))).toEqual([
      torrent.content,
      Buffer.from('older still'),
      existing,
    ]);
    expect(notices).toEqual([expect.stringContaining('kept as data.old2')]);
  });

  test.each([
    ['zeros', Buffer.alloc(3000)],
    ['the first few bytes', torrent.content.subarray(0, 500)],
    [
      'a good piece and holes',
      Buffer.concat([torrent.content.subarray(0, 1200), Buffer.alloc(1800)]),
    ],
  ])('a file of %s is simply completed', async (_, existing) => {
    const dir = writeTree(tempDir(), { data: existing });
    await (await open(torrent, dir)).download();
    expect(listTree(dir).map((name) => read(dir, name))).toEqual([torrent.content]);
  });

  test('an intact file that shares a piece with a missing one is not touched', async () => {
    const pair = makeTorrent([
      ['a', 100],
      ['b', 100],
    ]);
    const dir = writeTree(tempDir(), { 'data/a': pair.content.subarray(0, 100) });
    fs.utimesSync(join(dir, 'data/a'), 1, 1);
    await (await open(pair, dir)).download();
    expect(listTree(dir)).toEqual(['data/', 'data/a', 'data/b']);
    expect(fs.statSync(join(dir, 'data/a')).mtimeMs).toBe(1000);
  });

  test("after a restart, our half-written pieces are ours, and a stranger's file is still theirs", async () => {
    const pair = makeTorrent(
      [
        ['ours', 1000],
        ['theirs', 1000],
      ],
      { pieceBytes: 1000 },
    );
    const dir = writeTree(tempDir(), { 'data/theirs': 'my notes' });
    await (await open(pair, dir)).storage.write(500, [pair.content.subarray(500, 600)]);
    await (await open(pair, dir)).download();
    expect(listTree(dir)).toEqual(['data/', 'data/ours', 'data/theirs', 'data/theirs.old']);
  });

  test('a folder where a file belongs is an error', async () => {
    await expect(open(torrent, writeTree(tempDir(), { 'data/x': '' }))).rejects.toThrow(
      'data is not a file',
    );
  });

  test.each([
    ['data', ''],
    ['data/sub', ''],
    ['data/sub/file', 'victim'],
    ['data/sub/file', 'absent'],
  ])('nothing is written through a link at %s to "%s"', async (link, target) => {
    const outside = writeTree(tempDir(), { victim: 'precious' });
    const dir = tempDir();
    fs.mkdirSync(join(dir, link, '..'), { recursive: true });
    fs.symlinkSync(join(outside, target), join(dir, link));
    const { download } = await open(makeTorrent([['sub/file', 100]]), dir);
    await expect(download()).rejects.toThrow('symbolic link');
    expect([listTree(outside), read(outside, 'victim').toString()]).toEqual([
      ['victim'],
      'precious',
    ]);
  });
});

test('the pool keeps to its limit, and a file that cannot be opened takes no place', async () => {
  const names = [...'abcdefgh'];
  const dir = writeTree(tempDir(), Object.fromEntries(names.map((name) => [name, name])));
  const [pool, owner, handles] = [new FilePool(3), {}, new Set()];
  const stillOpen = () => [...handles].filter(({ fd }) => fd >= 0).length;
  const results = await Promise.allSettled(
    ['x', 'y', 'z', ...names, ...names, ...names.toSorted().flatMap((name) => [name, name])].map(
      (name) =>
        pool.use(owner, join(dir, name), 'read', async (handle) => {
          handles.add(handle);
          expect(stillOpen()).toBeLessThanOrEqual(3);
          expect((await handle.read(Buffer.alloc(1), 0, 1, 0)).buffer.toString()).toBe(name);
        }),
    ),
  );
  expect(results.flatMap(({ reason }) => reason?.code ?? reason ?? [])).toEqual([
    'ENOENT',
    'ENOENT',
    'ENOENT',
  ]);
  await pool.release(owner);
  expect(stillOpen()).toBe(0);
});

describe('making a torrent', () => {
  test('of names that are unsafe elsewhere gives one that finds its own data', async () => {
    const names = ['aux.c', 'README', 'readme', 'line\nbreak', 'dot./x', 'back\\slash'];
    const dir = writeTree(
      tempDir(),
      Object.fromEntries(names.map((name) => [`data/${name}`, 10_000])),
    );
    const router = await storageRouter();
    const metainfo = await router.get(TorrentMaker).make(join(dir, 'data'));
    expect((await open({ metainfo }, dir, router)).missing).toEqual([]);
  });

  test('leaves out a link loop and its own output, and refuses an empty folder', async () => {
    const dir = writeTree(tempDir(), {
      'data/b': 1,
      'data/a/c': 1,
      'data/out.torrent': 1,
      'void/empty': 0,
    });
    fs.symlinkSync('..', join(dir, 'data/a/loop'));
    const maker = (await storageRouter()).get(TorrentMaker);
    const notices = [];
    const options = {
      exclude: join(dir, 'data/out.torrent'),
      onNotice: (text) => notices.push(text),
    };
    const { files } = await maker.make(join(dir, 'data'), options);
    expect(files.map(({ path }) => path)).toEqual(['data/a/c', 'data/b']);
    expect(notices).toEqual([expect.stringContaining('loop is left out')]);
    await expect(maker.make(join(dir, 'void'))).rejects.toThrow('holds no data');
  });

  test('fails if a file changes meanwhile', async () => {
    const path = join(writeTree(tempDir(), { data: 100 }), 'data');
    const making = (await storageRouter())
      .get(TorrentMaker)
      .make(path, { onProgress: () => fs.appendFileSync(path, 'x') });
    await expect(making).rejects.toThrow('changed while it was being read');
  });
});

test.each(['download', 'delete'])(
  'a claim that a crash cut short goes with the next %s',
  async (next) => {
    const torrent = makeTorrent(3000, { pieceBytes: 1000 });
    const dir = writeTree(tempDir(), {
      [`.boojum-${torrent.metainfo.infoHash}.json.tmp`]: '{"ver',
    });
    const { storage, download } = await open(torrent, dir);
    if (next === 'download') await download();
    else await storage.delete({ have: await storage.check(), shared: new Set() });
    expect(listTree(dir)).toEqual(next === 'download' ? ['data'] : []);
  },
);

describe('so many files that workers deal with them', () => {
  const files = Array.from({ length: 600 }, (_, n) => [
    `d${n % 7}/f${n}`,
    n % 50,
    n % 11 === 5 ? 'p' : undefined,
  ]);
  const torrent = makeTorrent(files, { pieceBytes: 1000 });
  const { files: expected } = torrent.metainfo;

  test('are written exactly, and each is flushed and stamped', async () => {
    const dir = tempDir();
    const { storage, download } = await open(torrent, dir);
    await download();
    for (const { path, offset, length } of expected)
      expect(read(dir, path)).toEqual(torrent.content.subarray(offset, offset + length));
    const flushed = await storage.flush();
    const states = (await storage.stat()).map(({ size, modifiedAt }) => ({ size, modifiedAt }));
    expect(expected.map((_, index) => flushed.get(index))).toEqual(states);
    expect((await storage.check()).complete).toBe(true);
  });

  test("do not overwrite a stranger's file, nor follow a link", async () => {
    const [dir, outside] = [tempDir(), writeTree(tempDir(), { precious: 'mine' })];
    writeTree(dir, { 'data/d2/f30': 'not the torrent' });
    const { download } = await open(torrent, dir);
    await download([0]);
    const kept = listTree(dir).filter(
      (path) => path.includes('f30') && read(dir, path).includes('not the torrent'),
    );
    expect(kept).toHaveLength(1);

    fs.symlinkSync(join(outside, 'precious'), join(dir, 'data/d3/f598'));
    const last = torrent.metainfo.geometry.pieceCount - 1;
    await expect(download([last])).rejects.toThrow(/cannot write .*f598/);
    expect(read(outside, 'precious').toString()).toBe('mine');
  });
});
