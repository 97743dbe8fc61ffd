import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { parseMetainfo } from '../../../plugins/snark/api/index.ts';
import { FIELDS } from '../../../plugins/transmission-rpc/torrent/fields.ts';
import { listTree, tempDir, writeTree } from '../../support/data.js';
import { namedTorrent, PIECE } from '../../support/downloads.js';
import { onI2p } from '../../support/i2p-torrents.js';
import { mockSam } from '../../support/mock-sam.js';
import { until } from '../../support/process.js';
import { rpcClient, SESSION_HEADER } from '../../support/rpc.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';
import { treeOf } from '../../support/torrents.js';

const THREE = [
  ['a.mkv', 2 * PIECE],
  ['b.txt', PIECE],
  ['c.txt', 100],
];
let service, rpc;

beforeAll(async () => {
  service = await startService({ set: onI2p(await mockSam()) });
  rpc = rpcClient(service);
});

afterEach(() => rpc.call('torrent-remove'));

const list = async (field, args) =>
  (await rpc.call('torrent-get', { fields: [field], ...args })).torrents.map((each) => each[field]);

async function addAll(names, args = { paused: true }) {
  const ids = [];
  for (const name of names) ids.push(await rpc.add(namedTorrent(name, 10), args));
  return ids;
}

async function feed(torrent) {
  const peers = [(await torrent.seed()).address];
  await service.api('POST', `/torrents/${torrent.infoHash}/peers`, { peers });
}

test('ids are numbers and whole hashes, never names or prefixes; strange fields are ignored', async () => {
  const [a, b] = await addAll(['a', 'b']);
  const { infoHash } = namedTorrent('b', 10);
  const lookalike = 'f'.repeat(40);
  await addAll([lookalike]);
  expect(await list('id', { ids: [infoHash.toUpperCase(), a, a, 9999] })).toEqual([b, a]);
  expect(await list('id', { ids: infoHash })).toEqual([b]);
  expect(await list('id', { ids: a })).toEqual([a]);
  expect(await list('id', { ids: [String(a)] })).toEqual([a]);
  for (const ids of [[], 'a', infoHash.slice(0, 10), lookalike])
    expect(await list('id', { ids })).toEqual([]);
  const args = { ids: [a], fields: ['name', 'nonsense', 'toString', 4, 'id'], format: 'table' };
  expect((await rpc.call('torrent-get', args)).torrents).toEqual([
    ['name', 'id'],
    ['a', a],
  ]);
});

test('an id outlives removals and restarts, and is never given again', async () => {
  const [a, b, c] = await addAll(['a', 'b', 'c']);
  await rpc.call('torrent-remove', { ids: [a] });
  await rpc.call('queue-move-top', { ids: [c] });
  await rpc.set(b, { uploadLimit: 77, uploadLimited: false });
  const recent = await rpc.call('torrent-get', { ids: 'recently-active', fields: ['id'] });
  expect(recent.removed).toContain(a);
  await service.api('POST', '/clients/snark/stop');
  await expect(list('id')).rejects.toThrow(/snark is stopped/);
  await service.api('POST', '/clients/snark/start');
  for (const action of ['stop', 'start'])
    await service.api('POST', `/plugins/transmission-rpc/${action}`);
  expect([await list('id'), await list('name')]).toEqual([
    [b, c],
    ['b', 'c'],
  ]);
  expect(await rpc.get(b, 'uploadLimit')).toEqual({ uploadLimit: 77 });
  expect(await addAll(['a'])).toEqual([c + 1]);
});

test('a poll for any field but the files and pieces leaves an idle torrent idle', async () => {
  const torrent = namedTorrent('idle', THREE, { comment: 'a comment' });
  const id = await rpc.add(torrent, { paused: true });
  await rpc.reach(id, { status: 0 });
  for (const action of ['stop', 'start']) await service.api('POST', `/clients/snark/${action}`);
  const loading = [
    'files',
    'fileStats',
    'priorities',
    'wanted',
    'primary-mime-type',
    'pieces',
    'availability',
  ];
  const cheap = [...FIELDS.keys()].filter((name) => !loading.includes(name));
  const loaded = async () => (await service.api('GET', '/session')).loaded;
  expect(await rpc.get(id, ...cheap)).toMatchObject({ comment: 'a comment', 'file-count': 3 });
  expect(await loaded()).toBe(0);
  expect(await rpc.get(id, ...loading)).toMatchObject({ 'primary-mime-type': 'video/x-matroska' });
  expect(await loaded()).toBe(1);
});

test('a damaged .torrent or file of ids costs no poll, and a long answer is compressed', async () => {
  const [broken, sound] = ['broken', 'sound'].map((name) =>
    namedTorrent(name, 10, { comment: name }),
  );
  for (const each of [broken, sound])
    await rpc.reach(await rpc.add(each, { paused: true }), { status: 0 });
  await service.api('POST', '/plugins/transmission-rpc/stop');
  await service.api('POST', '/clients/snark/stop');
  for (const path of [`torrents/${broken.infoHash}.torrent`, 'transmission-rpc.json'])
    writeFileSync(join(service.home, path), '{');
  await service.api('POST', '/clients/snark/start');
  await service.api('POST', '/plugins/transmission-rpc/start');

  const headers = { [SESSION_HEADER]: (await rpc.call('session-get'))['session-id'] };
  await rpc.set(2, { labels: Array.from({ length: 30 }, (_, n) => String(n).padEnd(100, 'x')) });
  const body = JSON.stringify({ method: 'torrent-get', arguments: { fields: [...FIELDS.keys()] } });
  const response = await service.fetch('transmission/rpc', { method: 'POST', headers, body });
  expect(response.headers.get('Content-Encoding')).toBe('gzip');
  expect((await response.json()).arguments.torrents).toMatchObject([
    { id: 1, name: 'broken', comment: '', files: [] },
    { id: 2, name: 'sound', comment: 'sound', files: [{ length: 10 }] },
  ]);
});

test("Sonarr's round: add with a category and a ratio, import from the path, remove", async () => {
  const dir = join(service.dir, 'tv');
  const incomplete = { 'incomplete-dir': tempDir(), 'incomplete-dir-enabled': true };
  await rpc.call('session-set', incomplete);
  const torrent = namedTorrent('Show: one?\u0007', 3 * PIECE);
  const id = await rpc.add(torrent, { 'download-dir': dir, labels: ['tv'], paused: false });
  const goals = { seedRatioLimit: 0, seedRatioMode: 1 };
  await rpc.set(torrent.infoHash, goals);
  await rpc.reach(id, { status: 4, downloadDir: dir, isFinished: false, leftUntilDone: 3 * PIECE });
  await rpc.call('session-set', { 'incomplete-dir-enabled': false });
  await feed(torrent);
  await rpc.reach(id, { status: 0, isFinished: true, leftUntilDone: 0, errorString: '', ...goals });
  await rpc.call('torrent-stop', { ids: [id] });
  const { downloadDir, name, ...rest } = await rpc.get(
    id,
    'downloadDir',
    'name',
    'labels',
    'isFinished',
  );
  expect(rest).toEqual({ labels: ['tv'], isFinished: true });
  expect(name).not.toBe(torrent.name);
  expect(readFileSync(join(downloadDir, name)).equals(torrent.content)).toBe(true);
  await rpc.call('torrent-remove', { ids: [torrent.infoHash], 'delete-local-data': true });
  expect(existsSync(join(downloadDir, name))).toBe(false);
});

test("a label's ratio shows as the torrent's own, and a limited label as its group", async () => {
  await service.api('PUT', '/settings/snark.label.slow.seedRatio', { value: 3 });
  await rpc.call('group-set', { name: 'slow', 'speed-limit-up': 9, 'speed-limit-up-enabled': 1 });
  const [id] = await addAll(['a'], { paused: true, labels: ['tv', ''] });
  await rpc.set(id, { group: 'slow' });
  const shown = { group: 'slow', labels: ['tv', 'slow'], seedRatioMode: 1, seedRatioLimit: 3 };
  expect(await rpc.get(id, ...Object.keys(shown))).toEqual(shown);
  expect(await service.api('GET', '/labels')).toMatchObject([{ name: 'slow', upLimit: 9000 }, {}]);
  const { group } = await rpc.call('group-get', { group: 'slow' });
  expect(group).toMatchObject([
    { name: 'slow', 'speed-limit-up': 9, 'speed-limit-up-enabled': true },
  ]);
  await rpc.set(id, { group: '' });
  expect(await rpc.get(id, 'labels', 'seedRatioMode')).toEqual({
    labels: ['tv'],
    seedRatioMode: 0,
  });
});

test('adding: by URL, twice, and a magnet that its .torrent completes', async () => {
  const [one, two] = [namedTorrent('one'), namedTorrent('two')];
  const { url } = await httpServer(() => one.bytes);
  const { 'torrent-added': added } = await rpc.call('torrent-add', { filename: url });
  expect(added).toMatchObject({ name: 'one', hashString: one.infoHash });
  const again = { filename: `magnet:?xt=urn:btih:${one.infoHash}` };
  expect(await rpc.call('torrent-add', again)).toEqual({ 'torrent-duplicate': added });
  await expect(rpc.call('torrent-add', { filename: url, cookies: 'a=b' })).rejects.toThrow(
    /^cookies/,
  );

  const magnet = { filename: two.infoHash, 'files-unwanted': [] };
  const { id } = (await rpc.call('torrent-add', magnet))['torrent-added'];
  await rpc.reach(id, { status: 4, metadataPercentComplete: 0, totalSize: 0, pieceCount: 0 });
  const whole = await rpc.call('torrent-add', { metainfo: two.bytes.toString('base64') });
  expect(whole['torrent-duplicate'].id).toBe(id);
  await rpc.reach(id, { metadataPercentComplete: 1, name: 'two', pieceCount: 4 });
});

test('files: a skipped one keeps its priority, and adding counts padding as the client does', async () => {
  const files = [
    ['a', 100],
    ['.pad/1', PIECE - 100, 'p'],
    ['b', PIECE],
    ['c', PIECE],
  ];
  const choice = { 'files-unwanted': [1, 2], 'priority-high': [2], 'priority-low': [] };
  const id = await rpc.add(namedTorrent('padded', files), { paused: true, ...choice });
  const chosen = () => rpc.get(id, 'wanted', 'priorities');
  expect(await chosen()).toEqual({ wanted: [1, 0, 1], priorities: [0, 1, 0] });
  await rpc.set(id, { 'files-wanted': [] });
  await rpc.set(id, { 'files-unwanted': [0], 'priority-normal': [0] });
  const { items } = await service.api('GET', '/torrents/padded/files');
  expect(items.map(({ priority }) => priority)).toEqual(['skip', 'high', 'normal']);
  await expect(rpc.set(id, { labels: ['x'], 'files-wanted': [0, 3] })).rejects.toThrow(/no file 3/);
  expect(await rpc.get(id, 'labels', 'wanted')).toEqual({ labels: [], wanted: [0, 1, 1] });
});

test('a properties dialog can be written back, but what is not honoured is refused', async () => {
  const [id] = await addAll(['a']);
  await rpc.reach(id, { status: 0 });
  await service.api('PATCH', '/torrents/a', { upLimit: 2 ** 20, seedIdleMinutes: 0.4 });
  const before = await service.status('a');
  await rpc.set(id, await rpc.get(id, ...FIELDS.keys()));
  expect(await service.status('a')).toEqual(before);
  for (const args of [
    { bandwidthPriority: 1 },
    { honorsSessionLimits: 0 },
    { 'peer-limit': 5 },
    { seedRatioMode: 3 },
  ])
    await expect(rpc.set(id, args)).rejects.toThrow(new RegExp(`^${Object.keys(args)}: `));
});

test('a new location without a move finds the data there, and leaves the old copy', async () => {
  const torrent = namedTorrent('twice', THREE);
  const [first, second] = [0, 1].map(() => writeTree(tempDir(), treeOf(torrent)));
  const tree = listTree(first);
  const id = await rpc.add(torrent, { 'download-dir': first });
  await rpc.reach(id, { status: 6 });
  const empty = tempDir();
  await rpc.call('torrent-set-location', { ids: [id], location: empty });
  await rpc.reach(id, { status: 0, error: 3 });
  await rpc.call('torrent-set-location', { ids: [id], location: second, move: false });
  await rpc.reach(id, { status: 6, error: 0, downloadDir: second, percentDone: 1 });
  expect([first, second, empty].map(listTree)).toEqual([tree, tree, []]);
});

test('the queue: moves keep their order, and start-now takes a place', async () => {
  const [a, b, c, d] = await addAll(['a', 'b', 'c', 'd']);
  const after = async (method, ids) => {
    await rpc.call(`queue-move-${method}`, { ids });
    return (await service.api('GET', '/torrents')).items.map(({ name }) => name).join('');
  };
  expect(await after('up', [a, b, d])).toBe('abdc');
  expect(await after('down', [a, c])).toBe('badc');
  expect(await after('top', [c, d])).toBe('dcba');
  expect(await after('bottom', [d, b])).toBe('cadb');
  await rpc.call('session-set', { 'download-queue-size': 1, 'queue-stalled-minutes': 60 });
  await rpc.call('torrent-start', { ids: [c, b] });
  await rpc.reach(b, { status: 3 });
  await rpc.call('torrent-start-now', { ids: [b] });
  await rpc.reach(b, { status: 4 });
  await rpc.reach(c, { status: 3 });
  await rpc.call('session-set', { 'download-queue-enabled': false });
  await rpc.reach(c, { status: 4 });
});

test('trackers are edited by the ids that were shown, and one that fails is told of', async () => {
  const { url, requests } = await httpServer(() => 'd14:failure reason12:unregisterede');
  const [x, y, z] = ['x', 'y', 'z'].map((key) => `${url}/announce/${key.repeat(8)}`);
  const id = await rpc.add(namedTorrent('tracked', 10, { 'announce-list': [[x, y]] }), {
    paused: true,
  });
  await rpc.set(id, { trackerRemove: [0], trackerReplace: [1, z], trackerAdd: [x] });
  expect(await rpc.get(id, 'trackerList')).toEqual({ trackerList: `${z}\n\n${x}\n` });
  await expect(rpc.set(id, { trackerRemove: [2] })).rejects.toThrow(/no tracker 2/);
  await rpc.set(id, { trackerList: `${y}\r\n` });
  await rpc.call('torrent-start', { ids: [id] });
  await rpc.reach(id, { error: 2 });
  const [stats] = (await rpc.get(id, 'trackerStats')).trackerStats;
  expect(stats).toMatchObject({
    announce: y,
    lastAnnounceResult: expect.stringMatching(/unregistered/),
  });
  expect(stats.lastAnnounceTime).toBeGreaterThanOrEqual(
    (await rpc.get(id, 'addedDate')).addedDate - 1,
  );
  const asked = requests.length;
  await rpc.call('torrent-reannounce', { ids: [id] });
  await until('another announce', () => requests.length > asked);
});

test.each(['v2', 'hybrid'])(
  'a %s torrent seeds, and answers to each of its hashes',
  async (format) => {
    const dir = writeTree(tempDir(), { 'both/a': 100, 'both/b': 3 * PIECE });
    await service.cli('create', join(dir, 'both'), '-o', join(dir, 't'), '--format', format);
    const bytes = readFileSync(join(dir, 't'));
    const { infoHash, infoHashV2 } = parseMetainfo(bytes);
    const id = await rpc.add({ bytes }, { 'download-dir': dir });
    const size = 100 + 3 * PIECE;
    const hashString = infoHash ?? infoHashV2.slice(0, 40);
    await rpc.reach(id, {
      status: 6,
      hashString,
      'file-count': 2,
      sizeWhenDone: size,
      haveValid: size,
    });
    for (const ids of [hashString, infoHashV2, infoHashV2.slice(0, 40)])
      expect(await list('id', { ids })).toEqual([id]);
    const again = await rpc.call('torrent-add', {
      filename: `magnet:?xt=urn:btmh:1220${infoHashV2}`,
    });
    expect(again['torrent-duplicate'].id).toBe(id);
  },
);

test('an I2P-only torrent stays so, whatever trackers and links a client gives it', async () => {
  const { url, requests } = await httpServer(() => 'd8:intervali1800e5:peers0:e');
  const [announce, onI2p] = [`${url}/announce`, 'http://tracker.example.i2p/announce'];
  const hidden = namedTorrent('hidden', 10, { announce: onI2p });
  const id = await rpc.add(hidden);
  await rpc.set(id, { trackerList: announce });
  const filename = `magnet:?xt=urn:btih:${hidden.infoHash}&tr=${encodeURIComponent(announce)}`;
  expect((await rpc.call('torrent-add', { filename }))['torrent-duplicate'].id).toBe(id);
  for (const action of ['stop', 'start-now', 'reannounce']) await rpc.call(`torrent-${action}`);
  await rpc.reach(id, { status: 4 });

  // By the time that an ordinary one has announced, the other would have too.
  await rpc.add(namedTorrent('open', 77, { announce }));
  await until('an announce', () => requests.some((request) => /left=77/.test(request.url)));
  expect(requests.filter((request) => !/left=77/.test(request.url))).toEqual([]);
  expect((await service.status('hidden')).network).toBe('i2p');
  const asIfHidden = namedTorrent('open', 77, { announce: onI2p });
  await expect(rpc.add(asIfHidden)).rejects.toThrow(/not I2P-only/);
});
