// BEP 52 and BEP 47, against libtorrent.
import fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { bencode, readMetainfo } from '../../plugins/snark/api/index.ts';
import { runBoojum } from '../support/boojum.js';
import { boojum, libtorrent } from '../support/clients/index.js';
import { startNginx } from '../support/clients/nginx.js';
import { assertSameTree, flipByte, KiB, listTree, tempDir } from '../support/data.js';
import { needs } from '../support/needs.js';
import { startService } from '../support/service.js';
import { hashRequest } from '../support/torrents-v2.js';
import { frames, message, PROTOCOL, startWirePeer } from '../support/wire-peer.js';
import { BOTH_WAYS, makeData, makeTorrent, PIECE_LENGTH } from './fixtures.js';

beforeEach((context) => needs(context, 'libtorrent'));

const twin = Buffer.alloc(2 * PIECE_LENGTH + 5, 'twin');
const ODD_FILES = {
  'odd/a empty': 0,
  'odd/b under a block': 300,
  'odd/c three blocks': 40_000,
  'odd/d/one piece': PIECE_LENGTH,
  'odd/d/twin': twin,
  'odd/d e/many pieces': 11 * PIECE_LENGTH + 20_001,
  'odd/twin': twin,
  'odd/Ü last': PIECE_LENGTH + 1,
};

const btmh = ({ infoHashV2 }) => `xt=urn:btmh:1220${infoHashV2}`;
const btih = ({ infoHash }) => `xt=urn:btih:${infoHash}`;
const layersOf = (bytes) => bencode.Span.of(bytes).fields().get('piece layers').bytes;

async function exported(service, id) {
  const response = await service.fetch(`api/v1/torrents/${id}/metainfo`);
  expect(response.status).toBe(200);
  return Buffer.from(await response.arrayBuffer());
}

async function create(path, format, pieceLength = PIECE_LENGTH) {
  const file = join(tempDir(), 'ours.torrent');
  const args = ['create', path, '-o', file, '--format', format, '--piece-length', pieceLength];
  const { code, stdout, stderr } = await runBoojum(args);
  expect(code, stderr).toBe(0);
  return { file, hash: stdout.trim() };
}

describe.for(BOTH_WAYS)('%s', ([, { from, to }]) => {
  test.for([
    ['v2', [btmh]],
    ['hybrid', [btmh, btih]],
  ])('a %s torrent goes from a file, and by each hash', async ([format, topics]) => {
    const torrent = await makeTorrent(ODD_FILES, { format });
    const { address } = await from.seed(torrent.file, torrent.dir);
    const links = topics.map((topic) => `magnet:?${topic(torrent)}&x.pe=${address}`);
    for (const source of [torrent.file, ...links]) {
      const out = tempDir();
      await (await to.download(source, out, { peers: [address] })).finished();
      assertSameTree(out, torrent.dir);
    }
  });

  test('a piece layer of several requests, the last for a single hash', async () => {
    const pieceLength = 32 * KiB;
    const torrent = await makeTorrent(
      { long: 512 * pieceLength + 1 },
      { format: 'v2', pieceLength },
    );
    const [{ address }, out] = [await from.seed(torrent.file, torrent.dir), tempDir()];
    await (await to.download(`magnet:?${btmh(torrent)}&x.pe=${address}`, out)).finished();
    assertSameTree(out, torrent.dir);
  });
});

test.for([
  ['v2', ODD_FILES, PIECE_LENGTH],
  ['hybrid', ODD_FILES, 16 * KiB],
  ['hybrid', { single: 5 * PIECE_LENGTH + 1 }, PIECE_LENGTH],
])("create --format %s gives libtorrent's hashes, %#", async ([format, files, pieceLength]) => {
  const theirs = await makeTorrent(files, { format, pieceLength });
  const ours = await create(theirs.path, format, pieceLength);
  const { infoHash, infoHashV2 } = theirs;
  expect(await libtorrent.parse(ours.file)).toMatchObject({ infoHash, infoHashV2 });
  expect(ours.hash).toBe(infoHash ?? infoHashV2);
  expect(layersOf(fs.readFileSync(ours.file))).toEqual(layersOf(fs.readFileSync(theirs.file)));
});

test('hash requests get the answers that libtorrent gives, byte for byte', async () => {
  const torrent = await makeTorrent({ one: 11 * PIECE_LENGTH + 20_001 }, { format: 'v2' });
  const { root } = (await readMetainfo(torrent.file)).layers.locate(0).tree;
  const ranges = [
    [0, 20, 4, 5],
    [0, 44, 2, 5],
    [0, 0, 64, 0],
    [0, 8, 8, 3],
    [2, 0, 16, 3],
    [2, 8, 2, 2],
    [2, 0, 2, 4],
  ];

  async function answersOf(client) {
    const [host, port] = (await client.seed(torrent.file, torrent.dir)).address.split(':');
    const socket = connect(port, host);
    const hash = Buffer.from(torrent.infoHashV2, 'hex').subarray(0, 20);
    socket.write(Buffer.concat([PROTOCOL, Buffer.alloc(8), hash, Buffer.alloc(20, 'id')]));
    const answers = [];
    for await (const frame of frames(socket)) {
      if (frame[0] === 5)
        for (const range of ranges) socket.write(message(21, hashRequest(root, ...range)));
      if (frame[0] > 21 && answers.push(frame.toString('hex')) === ranges.length) break;
    }
    return answers;
  }

  const [ours, theirs] = await Promise.all([boojum, libtorrent].map(answersOf));
  expect(ours.map((answer) => parseInt(answer.slice(0, 2), 16))).toEqual([
    22, 22, 22, 22, 22, 22, 23,
  ]);
  expect(ours).toEqual(theirs);
});

test('get by the 20 bytes that trackers know keeps the good pieces that are there', async () => {
  const torrent = await makeTorrent(ODD_FILES, { format: 'v2' });
  const [seed, out] = [await libtorrent.seed(torrent.file, torrent.dir), tempDir()];
  fs.cpSync(torrent.dir, out, { recursive: true });
  flipByte(join(out, 'odd/d e/many pieces'), 3 * PIECE_LENGTH);

  const get = await boojum.download(torrent.infoHashV2.slice(0, 40), out, {
    peers: [seed.address],
  });
  expect((await get.finished()).stderr).toMatch(/fetched 64(\.0)? KiB/);
  // The version that differed is kept. This throws if it is not there.
  fs.rmSync(join(out, 'odd/d e/many pieces.old'));
  assertSameTree(out, torrent.dir);
});

test('a v2 magnet keeps its layers over a restart, then is skipped, read, moved and exported', async (context) => {
  needs(context, 'nginx');
  const torrent = await makeTorrent(ODD_FILES, { format: 'v2' });
  const id = torrent.infoHashV2.slice(0, 40);
  const [service, empty] = [
    await startService(),
    await libtorrent.download(torrent.file, tempDir()),
  ];
  const served = tempDir();
  const nginx = await startNginx(served);
  await service.cli('add', `magnet:?${btmh(torrent)}&ws=${nginx.url}/files/&x.pe=${empty.address}`);
  await service.waitFor(id, 'downloading');
  await empty.child.stop();
  const path = `/torrents/${id}`;
  await service.api('PATCH', `${path}/files`, { files: [5], priority: 'skip' });
  await service.kill();

  // From here on there is only the web seed, which has no hashes to give.
  fs.cpSync(torrent.dir, served, { recursive: true });
  await service.start();
  await service.waitFor(id, 'seeding');
  expect(listTree(service.dir).filter((each) => /many|boojum/.test(each))).toEqual([]);
  const response = await service.fetch(`api/v1${path}/files/7/content`);
  expect(Buffer.from(await response.arrayBuffer())).toEqual(
    fs.readFileSync(join(torrent.path, 'Ü last')),
  );
  await service.api('PATCH', `${path}/files`, { files: [5], priority: 'normal' });
  await service.waitFor(id, ({ state, left }) => state === 'seeding' && left === 0);

  const moved = tempDir();
  await service.cli('move', torrent.infoHashV2, moved);
  await service.api('POST', `${path}/recheck`);
  expect(await service.waitFor(id, 'seeding')).toMatchObject({ downloaded: torrent.length });
  assertSameTree(moved, torrent.dir);
  expect(layersOf(await exported(service, id))).toEqual(layersOf(fs.readFileSync(torrent.file)));
});

test('a hybrid that came by its v1 hash is one torrent, and seeds under its v2 hash', async () => {
  const torrent = await makeTorrent(ODD_FILES, { format: 'hybrid' });
  const [service, seed] = [await startService(), await libtorrent.seed(torrent.file, torrent.dir)];
  await service.cli('add', `magnet:?${btih(torrent)}&x.pe=${seed.address}`);
  await service.waitFor(torrent.infoHash, 'seeding');
  await seed.child.stop();
  const again = await service.request('POST', '/torrents', { source: `magnet:?${btmh(torrent)}` });
  expect(again).toMatchObject({ status: 409, body: { error: 'odd has been added already' } });

  await service.restart();
  const stored = await exported(service, torrent.infoHashV2);
  expect(layersOf(stored)).toEqual(layersOf(fs.readFileSync(torrent.file)));
  const port = (await service.cli('config', 'get', 'snark.port')).trim();
  const out = tempDir();
  await (
    await libtorrent.download(`magnet:?${btmh(torrent)}&x.pe=127.0.0.1:${port}`, out)
  ).finished();
  assertSameTree(out, torrent.dir);
});

test('get and verify stop at a hybrid whose halves disagree, and say why', async () => {
  const torrent = await makeTorrent({ one: 3 * PIECE_LENGTH }, { format: 'hybrid' });
  const bytes = fs.readFileSync(torrent.file);
  const pieces = bytes.indexOf('6:pieces60:') + 11;
  bytes[pieces + 20] ^= 1;
  fs.writeFileSync(torrent.file, bytes);
  const { infoHash } = await readMetainfo(torrent.file);
  const { address } = await startWirePeer({ ...torrent, infoHash }, fs.readFileSync(torrent.path));
  for (const args of [
    ['get', torrent.file, '-o', tempDir(), '--peer', address],
    ['verify', torrent.file, torrent.dir],
  ]) {
    const { code, stderr } = await runBoojum(args);
    expect(stderr).toContain('its v1 and v2 hashes describe different data in piece 1');
    expect(code).toBe(1);
  }
});

test.for(['v1', 'hybrid'])('executables and links in a %s torrent', async (format) => {
  const { dir, path } = makeData({ 'app/bin/run': 20_000, 'app/lib/one/data': 70_000 });
  const links = { 'bin/data': '../lib/one/data', 'lib/current': 'one' };
  fs.chmodSync(join(path, 'bin/run'), 0o755);
  for (const [link, target] of Object.entries(links)) fs.symlinkSync(target, join(path, link));
  const theirs = await libtorrent.make(path, { format, pieceLength: PIECE_LENGTH });
  expect((await create(path, format)).hash).toBe(theirs.infoHash);

  const [seed, out] = [await libtorrent.seed(theirs.file, dir), tempDir()];
  await (await boojum.download(theirs.file, out, { peers: [seed.address] })).finished();

  expect(listTree(out)).toEqual(listTree(dir));
  for (const [link, target] of Object.entries(links))
    expect(fs.readlinkSync(join(out, 'app', link))).toBe(target);
  const executes = (file) => (fs.statSync(join(out, 'app', file)).mode & 0o100) !== 0;
  expect(['bin/run', 'lib/one/data'].map(executes)).toEqual([true, false]);
});
