// State that the real clients wrote. Each finds its data on disk, so none of them needs a peer.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { runBoojum } from '../support/boojum.js';
import { libtorrent } from '../support/clients/libtorrent.js';
import { startQbittorrent } from '../support/clients/qbittorrent.js';
import { transmission } from '../support/clients/transmission.js';
import { assertSameTree, listTree, tempDir, writeTree } from '../support/data.js';
import { namedTorrent, PIECE } from '../support/downloads.js';
import { importInto, snapshot } from '../support/imports.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { treeOf } from '../support/torrents.js';

const TRACKER = 'http://127.0.0.1:1/edited';
const MAGNET_HASH = 'ab'.repeat(20);
const MAGNET = `magnet:?xt=urn:btih:${MAGNET_HASH}&dn=waiting&tr=${encodeURIComponent(TRACKER)}`;
const TWO_FILES = [
  ['a.bin', 100_000],
  ['sub/b.bin', 150_000],
];

const complete = namedTorrent('complete', TWO_FILES);
const partial = namedTorrent('partial', 10 * PIECE);
const paused = namedTorrent('paused', TWO_FILES);
/** Pieces 0 to 3, and 6. */
const partialBytes = Buffer.from(partial.content.subarray(0, 7 * PIECE)).fill(
  0,
  4 * PIECE,
  6 * PIECE,
);

const fileOf = ({ bytes }) => join(writeTree(tempDir(), { 'a.torrent': bytes }), 'a.torrent');

async function expectToSeed(service, torrent) {
  await service.waitFor(torrent.infoHash, 'seeding');
  const [output, file] = [tempDir(), fileOf(torrent)];
  const peer = `127.0.0.1:${(await service.cli('config', 'get', 'snark.port')).trim()}`;
  expect((await runBoojum(['get', file, '-o', output, '--peer', peer])).code).toBe(0);
  assertSameTree(output, writeTree(tempDir(), treeOf(torrent)));
}

/** Resolves to the pieces that it asked for. */
async function finish(service, { infoHash, seed }) {
  const { address, requests } = await seed();
  await service.cli('connect', infoHash, address);
  await service.waitFor(infoHash, 'seeding');
  return [...new Set(requests.map(({ piece }) => piece))].sort();
}

async function expectMagnet(service) {
  expect(await service.status(MAGNET_HASH)).toMatchObject({ name: 'waiting', state: 'metadata' });
  expect(await service.cli('trackers', MAGNET_HASH)).toContain(TRACKER);
}

test.concurrent('Transmission, into a stopped service', async (context) => {
  needs(context, 'transmission');
  const dir = writeTree(tempDir(), { ...treeOf(complete), ...treeOf(paused) });
  const incomplete = writeTree(tempDir(), { 'partial.part': partialBytes });
  const settings = { 'incomplete-dir': incomplete, 'incomplete-dir-enabled': true };
  const daemon = await transmission.seed(fileOf(complete), dir, { settings });
  const { call } = daemon;
  const get = async ({ infoHash }, ...fields) =>
    (await call('torrent-get', { ids: [infoHash], fields })).torrents[0];
  const change = ({ infoHash }, method, args) => call(method, { ids: [infoHash], ...args });
  for (const filename of [fileOf(partial), fileOf(paused), MAGNET])
    await call('torrent-add', { filename });
  await until('the checks', async () => (await get(paused, 'status')).status === 6);
  await until('the checks', async () => (await get(partial, 'haveValid')).haveValid === 5 * PIECE);
  await change(complete, 'torrent-rename-path', { path: 'complete/a.bin', name: 'é #1.bin' });
  await change(complete, 'torrent-rename-path', { path: 'complete', name: 'renamed' });
  await change(complete, 'torrent-set', { labels: ['tv', 'keep'], trackerAdd: [TRACKER] });
  await change(complete, 'torrent-set', { seedRatioMode: 1, seedRatioLimit: 12.5 });
  await change(paused, 'torrent-set', { 'files-unwanted': [0], 'priority-high': [1] });
  await change(paused, 'torrent-set', { uploadLimit: 50, uploadLimited: true });
  await change(paused, 'torrent-stop');
  const fetched = await runBoojum([
    'get',
    fileOf(complete),
    '-o',
    tempDir(),
    '--peer',
    daemon.address,
  ]);
  expect(fetched.code).toBe(0);
  const { addedDate, uploadedEver } = await get(complete, 'addedDate', 'uploadedEver');
  await daemon.child.stop();

  const [home, before] = [tempDir(), snapshot(daemon.home, dir, incomplete)];
  const planned = await importInto(home, 'transmission', daemon.home, '--dry-run');
  expect(snapshot(daemon.home, dir, incomplete)).toEqual(before);
  expect(listTree(home)).toEqual([]);
  const state = snapshot(daemon.home);
  const outcomes = await importInto(home, 'transmission', daemon.home);
  expect(outcomes).toEqual(planned);
  expect(outcomes.complete).toMatchObject({ result: 'imported', bytesToCheck: 0 });
  expect((await importInto(home, 'transmission', daemon.home)).partial.result).toBe('present');

  const service = await startService({ home });
  expect(uploadedEver).toBeGreaterThanOrEqual(250_000);
  expect(await service.status(complete.infoHash)).toMatchObject({
    path: join(dir, 'renamed'),
    labels: ['tv', 'keep'],
    uploaded: uploadedEver,
    addedAt: addedDate * 1000,
    seedRatio: 12.5,
  });
  expect(await service.cli('trackers', complete.infoHash)).toContain(TRACKER);
  await expectToSeed(service, complete);
  expect(await service.waitFor(paused.infoHash, 'paused')).toMatchObject({
    progress: 1,
    upLimit: 50_000,
  });
  const files = await service.cli('files', paused.infoHash, '--json');
  expect(files.map(({ priority }) => priority)).toEqual(['skip', 'high']);
  await expectMagnet(service);
  expect(await finish(service, partial)).toEqual([4, 5, 7, 8, 9]);
  expect(fs.readFileSync(join(dir, 'partial')).equals(partial.content)).toBe(true);
  expect(listTree(incomplete)).toEqual([]);
  expect(listTree(dir)).toContain('renamed/é #1.bin');
  expect(snapshot(daemon.home)).toEqual(state);
});

test.concurrent('qBittorrent, into a running service', async (context) => {
  needs(context, 'qbittorrent', 'libtorrent');
  const [loose, boxed] = [namedTorrent('loose', TWO_FILES), namedTorrent('boxed.iso')];
  const choosy = namedTorrent('choosy', TWO_FILES);
  const dir = writeTree(tempDir(), {
    ...treeOf(complete),
    ...treeOf(paused),
    ...treeOf(loose, (path) => path.replace('loose', 'flat')),
    ...treeOf(boxed, (path) => `boxed/${path}`),
    'hybrid/a': 40_000,
    'hybrid/b': 50_000,
    'v2/a': 70_000,
    'v2/b': 80_000,
  });
  const hybrid = await libtorrent.make(join(dir, 'hybrid'), {
    format: 'hybrid',
    pieceLength: PIECE,
  });
  const v2 = await libtorrent.make(join(dir, 'v2'), { format: 'v2', pieceLength: PIECE });
  const v2Id = v2.infoHashV2.slice(0, 40);
  const incomplete = writeTree(tempDir(), { 'partial.!qB': partialBytes });
  const client = await startQbittorrent({
    DefaultSavePath: dir,
    TempPath: incomplete,
    TempPathEnabled: true,
    AddExtensionToIncompleteFiles: true,
  });
  const { add, call, waitFor } = client;
  const isWhole = ({ progress, state }) =>
    progress === 1 && /UP$/.test(state) && !/check/.test(state);
  await call('createCategory', { category: 'tv', savePath: 'shows' });
  await add(fileOf(complete), { savepath: dir, tags: 'keep,old', ratioLimit: 12.5 });
  await add(fileOf(partial), { autoTMM: true, category: 'tv' });
  await add(fileOf(paused), { savepath: dir, upLimit: 51_200 });
  await add(fileOf(loose), { savepath: join(dir, 'flat'), contentLayout: 'NoSubfolder' });
  await add(fileOf(boxed), { savepath: dir, contentLayout: 'Subfolder' });
  await add(fileOf(choosy), { savepath: dir, useDownloadPath: false });
  await add(hybrid.file, { savepath: dir });
  await add(v2.file, { savepath: dir });
  await call('add', { urls: `${MAGNET}\nmagnet:?xt=urn:btmh:1220${'cd'.repeat(32)}` });
  await waitFor(choosy.infoHash, ({ state }) => state === 'stalledDL');
  await call('filePrio', { hash: choosy.infoHash, id: 0, priority: 0 });
  await call('filePrio', { hash: choosy.infoHash, id: 1, priority: 6 });
  await waitFor(choosy.infoHash, ({ size, total_size }) => size < total_size);
  await call('addPeers', { hashes: choosy.infoHash, peers: (await choosy.seed()).address });
  for (const { infoHash } of [complete, paused, loose, boxed, choosy])
    await waitFor(infoHash, isWhole);
  await waitFor(hybrid.infoHashV2.slice(0, 40), isWhole);
  await waitFor(partial.infoHash, ({ progress }) => progress === 0.5);
  await waitFor(v2Id, isWhole);
  await call('renameFile', { hash: v2Id, oldPath: 'v2/b', newPath: 'v2/c' });
  await call('pause', { hashes: paused.infoHash });
  await call('addTrackers', { hash: complete.infoHash, urls: TRACKER });
  await call('renameFile', {
    hash: complete.infoHash,
    oldPath: 'complete/a.bin',
    newPath: 'complete/é #1.bin',
  });
  await until('the rename', async () =>
    (await call('files', { hash: complete.infoHash }))[0].name.includes('é'),
  );
  const { added_on: addedOn } = await waitFor(complete.infoHash, isWhole);
  await client.child.stop();

  const service = await startService();
  const state = snapshot(client.profile);
  const outcomes = await importInto(service.home, 'qbittorrent', dirname(client.state));
  expect(outcomes.complete).toMatchObject({ result: 'imported', bytesToCheck: 0 });
  expect((await importInto(service.home, 'qbittorrent', client.state)).partial.result).toBe(
    'present',
  );
  expect(await service.status(complete.infoHash)).toMatchObject({
    labels: ['keep', 'old'],
    addedAt: addedOn * 1000,
    seedRatio: 12.5,
  });
  expect(await service.cli('trackers', complete.infoHash)).toContain(TRACKER);
  for (const torrent of [complete, loose, boxed]) await expectToSeed(service, torrent);
  expect(await service.waitFor(hybrid.infoHash, 'seeding')).toMatchObject({ progress: 1 });
  expect(await service.waitFor(paused.infoHash, 'paused')).toMatchObject({
    progress: 1,
    upLimit: 51_200,
  });
  await expectMagnet(service);
  await service.waitFor(v2Id, 'seeding');
  expect(await service.cli('files', v2Id)).toContain('v2/c');
  expect(await service.cli('export', 'cdcd', '--magnet')).toMatch(
    /^magnet:\?xt=urn:btmh:1220(cd){32}/,
  );
  // The piece that the skipped file shares with the wanted one came out of libtorrent's part file.
  expect(await service.waitFor(choosy.infoHash, 'seeding')).toMatchObject({
    left: 0,
    downloaded: 250_000 - 3 * PIECE,
  });
  expect(listTree(join(dir, 'choosy'))).toEqual(['sub/', 'sub/b.bin']);
  expect(await service.status(partial.infoHash)).toMatchObject({ labels: ['tv'] });
  expect(await finish(service, partial)).toEqual([4, 5, 7, 8, 9]);
  expect(fs.readFileSync(join(dir, 'shows/partial')).equals(partial.content)).toBe(true);
  writeTree(dir, { 'flat/stranger': 'mine' });
  await service.cli('remove', loose.infoHash, '--data');
  expect(listTree(join(dir, 'flat'))).toEqual(['stranger']);
  expect(snapshot(client.profile)).toEqual(state);
});
