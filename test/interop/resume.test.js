import fs from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { boojum } from '../support/clients/index.js';
import { assertSameTree, flipByte, tempDir } from '../support/data.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { startWirePeer } from '../support/wire-peer.js';
import { contentOf, makeData, makeTorrent, MANY_FILES, PIECE_LENGTH } from './fixtures.js';

beforeEach((context) => needs(context, 'libtorrent'));

/** Finishes the download in `out`, and resolves to the pieces that it asked for. */
async function piecesFetchedToFinish(torrent, out, home) {
  const seeder = await startWirePeer(torrent, contentOf(torrent));
  const downloader = await boojum.download(torrent.file, out, { peers: [seeder.address], home });
  await downloader.finished();
  return new Set(seeder.requests.map(({ piece }) => piece));
}

test('after Ctrl-C, a rerun fetches only the pieces that it lacked', async () => {
  const [torrent, out, home] = [await makeTorrent(MANY_FILES), tempDir(), tempDir()];
  const pieces = [...Array(torrent.pieceCount).keys()];
  const [even, odd] = [0, 1].map((parity) => pieces.filter((piece) => piece % 2 === parity));
  const half = await startWirePeer(torrent, contentOf(torrent), { pieces: even });
  // A peer with nothing is told of every piece, which shows when the half has arrived.
  const witness = await startWirePeer(torrent, contentOf(torrent), { pieces: [] });

  const peers = [half.address, witness.address];
  const first = await boojum.download(torrent.file, out, { peers, home });
  await until('half of the pieces', () => witness.announced.size === even.length);
  expect(await first.child.stop('SIGINT')).toMatchObject({ code: 1, stdout: '' });

  expect(await piecesFetchedToFinish(torrent, out, home)).toEqual(new Set(odd));
  assertSameTree(out, torrent.dir);
});

test('of data already there, only a damaged piece is fetched', async () => {
  const [torrent, copy] = [await makeTorrent(MANY_FILES), makeData(MANY_FILES)];
  flipByte(`${copy.path}/1 landing.bin`, 3 * PIECE_LENGTH + 5);
  const before = fs.readFileSync(`${copy.path}/1 landing.bin`);

  expect(await piecesFetchedToFinish(torrent, copy.dir)).toEqual(new Set([3]));
  expect(fs.readFileSync(`${copy.path}/1 landing.old.bin`).equals(before)).toBe(true);
  fs.rmSync(`${copy.path}/1 landing.old.bin`);
  assertSameTree(copy.dir, torrent.dir);
});
