// Forms of resume file that the installed clients do not write, and hostile ones.
import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readTransmission } from '../../../plugins/import/clients/transmission.ts';
import { withRenamedFiles } from '../../../plugins/import/rename-files.ts';
import { pathMapper } from '../../../plugins/import/path-map.ts';
import { bencode, Bitfield } from '../../../plugins/snark/api/index.ts';
import { runBoojum } from '../../support/boojum.js';
import { listTree, tempDir, writeTree } from '../../support/data.js';
import { namedTorrent, PIECE } from '../../support/downloads.js';
import { importInto } from '../../support/imports.js';
import { treeOf } from '../../support/torrents.js';

const transmissionFolder = ({ bytes }, resume, dir = tempDir()) =>
  writeTree(dir, { 'torrents/a.torrent': bytes, 'resume/a.resume': bencode.encode(resume) });

const qbittorrentFolder = ({ bytes, infoHash }, resume) =>
  writeTree(tempDir(), {
    [`BT_backup/${infoHash}.torrent`]: bytes,
    [`BT_backup/${infoHash}.fastresume`]: bencode.encode(resume),
  });

async function readOne(dir) {
  const [entry] = await readTransmission(dir, pathMapper({}));
  return entry.read();
}

test('a piece is claimed when Transmission has each of its blocks', async () => {
  const [torrent, dir] = [namedTorrent('a', 5 * PIECE + 1), tempDir()];
  const blockLists = fc.array(fc.boolean(), { minLength: 11, maxLength: 11 });
  await fc.assert(
    fc.asyncProperty(blockLists, async (has) => {
      const blocks = new Bitfield(11);
      has.forEach((isThere, block) => isThere && blocks.add(block));
      transmissionFolder(torrent, { destination: '/a', progress: { blocks: blocks.bytes } }, dir);
      const { pieces } = (await readOne(dir)).data;
      for (let piece = 0; piece < 6; piece++)
        expect(pieces.has(piece)).toBe(has.slice(2 * piece, 2 * piece + 2).every(Boolean));
    }),
    { numRuns: 40 },
  );
});

test("Transmission 4's magnets, file times, and lists that leave out empty files", async () => {
  const torrent = namedTorrent('a', [
    ['empty', 0],
    ['b', PIECE],
    ['c', PIECE],
  ]);
  const progress = { blocks: 'all', pieces: Buffer.of(0x80), mtimes: [7, 8] };
  const resume = { destination: '/a', done_date: 5, dnd: [0, 1], files: ['a/x', 'a/y'], progress };
  expect((await readOne(transmissionFolder(torrent, resume))).data.files.slice(1)).toEqual([
    { paths: ['a/x'], priority: 'normal', goodUntil: 7999 },
    { paths: ['a/y'], priority: 'skip', goodUntil: 5999 },
  ]);
  const dir = writeTree(tempDir(), {
    'torrents/a.magnet': `magnet:?xt=urn:btih:${torrent.infoHash}&dn=waits\n`,
    'resume/a.resume': bencode.encode({ destination: '/a' }),
  });
  expect((await readOne(dir)).source).toMatchObject({ infoHash: torrent.infoHash, name: 'waits' });
});

test.each([
  [['../outside', 'a/c'], 'lies outside its folder'],
  [['/etc/passwd', 'a/c'], 'lies outside its folder'],
  [['a/c', 'a/c'], 'two of its files have the same path'],
  [['a/c', 'a/c/d'], 'both a file and a folder'],
])('the names %j are refused', async (files, reason) => {
  const torrent = namedTorrent('a', [
    ['b', 10],
    ['c', 10],
  ]);
  const dir = transmissionFolder(torrent, { destination: tempDir(), files });
  expect((await importInto(tempDir(), 'transmission', dir)).a.error).toMatch(reason);
});

test.each([
  ['changed since it was complete', { pieces: Buffer.alloc(4, 1), completed_time: 1e9 }],
  ['added without a check', { seed_mode: 1, added_time: 4e9 }],
])('what qBittorrent has %s is hashed', async (_, resume) => {
  const torrent = namedTorrent('a');
  const dir = qbittorrentFolder(torrent, { ...resume, save_path: 'D:\\Data\\' });
  const map = `D:\\Data=${writeTree(tempDir(), treeOf(torrent))}`;
  const { a } = await importInto(tempDir(), 'qbittorrent', dir, '--dry-run', '--map', map);
  expect(a).toMatchObject({ progress: 1, bytesToCheck: 100_000 });
});

test("qBittorrent's database is named, with the way to its other format", async () => {
  const dir = writeTree(tempDir(), { 'torrents.db': '', 'BT_backup/queue': '' });
  const { code, stderr } = await runBoojum(['import', 'qbittorrent', dir]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/torrents\.db.*Fastresume files/)]);
});

test('renaming overwrites nothing, and is undone if the import fails', async () => {
  const dir = writeTree(tempDir(), { 'a.part': 'a', 'b.part': 'b', b: 'taken' });
  const [a, b] = ['a', 'b'].map((name) => ({
    from: join(dir, `${name}.part`),
    to: join(dir, name),
  }));
  await expect(withRenamedFiles([a, b], async () => {})).rejects.toThrow(
    'something else has that name',
  );
  await expect(withRenamedFiles([a], () => Promise.reject(new Error('refused')))).rejects.toThrow(
    'refused',
  );
  expect(listTree(dir)).toEqual(['a.part', 'b', 'b.part']);
  expect(fs.readFileSync(b.to, 'utf8')).toBe('taken');
});

test('--map replaces whole folders, the longest first', () => {
  const map = pathMapper({ '/a': '/x', '/a/b/': '/y' });
  expect(['/a', '/a/c', '/a/b/c', '/ab'].map(map)).toEqual(['/x', '/x/c', '/y/c', '/ab']);
  expect(() => map('C:\\a')).toThrow('give --map');
});
