import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { parseRange } from '../../../plugins/console/routes/content.ts';
import { download, namedTorrent, PIECE } from '../../support/downloads.js';
import { until } from '../../support/process.js';
import { startService } from '../../support/service.js';

const LENGTH = 100_000;
const NAMES = ['first.txt', 'clip.MP4', 'page.html', 'art.svg', 'feed.xml', 'no extension'];
const album = namedTorrent('album', [...NAMES.map((name) => [name, LENGTH]), ['empty', 0]]);
const clip = album.content.subarray(LENGTH, 2 * LENGTH);

let service;
beforeAll(async () => {
  service = await startService();
  await download(service, album);
});

const get = (id, index, Range, { headers, ...options } = {}) =>
  service.fetch(`api/v1/torrents/${id}/files/${index}/content`, {
    headers: { ...(Range && { Range }), ...headers },
    ...options,
  });
const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

test.each([
  [undefined, 200, 0, LENGTH],
  ['bytes=0-0', 206, 0, 1],
  ['bytes=30000-70000', 206, 30_000, 70_001],
  ['bytes=99990-', 206, 99_990, LENGTH],
  ['bytes=99990-200000', 206, 99_990, LENGTH],
  ['bytes=-10', 206, 99_990, LENGTH],
  ['bytes=-200000', 206, 0, LENGTH],
  ['bytes=0-1,5-6', 200, 0, LENGTH],
  ['bytes=9-1', 200, 0, LENGTH],
])('Range: %s gets %i', async (range, status, start, end) => {
  for (const method of ['GET', 'HEAD']) {
    const response = await get('album', 1, range, { method });
    const headers = ['content-type', 'content-length', 'content-range', 'accept-ranges'];
    expect([response.status, ...headers.map((name) => response.headers.get(name))]).toEqual([
      status,
      'video/mp4',
      String(end - start),
      status === 206 ? `bytes ${start}-${end - 1}/${LENGTH}` : null,
      'bytes',
    ]);
    const wanted = clip.subarray(start, method === 'GET' ? end : start);
    expect((await bytesOf(response)).equals(wanted)).toBe(true);
  }
});

test('what lies outside a file, or a torrent, is refused', async () => {
  for (const range of ['bytes=100000-', 'bytes=-0']) {
    const { status, headers } = await get('album', 1, range);
    expect([status, headers.get('content-range')]).toEqual([416, `bytes */${LENGTH}`]);
  }
  expect([(await get('album', 7)).status, (await get('album', -1)).status]).toEqual([404, 400]);
  expect(await bytesOf(await get('album', 6))).toHaveLength(0);
});

test('a range is honoured only for the file that If-Range names', async () => {
  const tag = (await get('album', 1, 'bytes=0-0')).headers.get('etag');
  const resume = (index) => get('album', index, 'bytes=5-', { headers: { 'If-Range': tag } });
  expect([(await resume(1)).status, (await resume(0)).status]).toEqual([206, 200]);
});

test('any Range header gives bytes of the file, or none', () => {
  const bound = fc.oneof(fc.constant(''), fc.nat(300), fc.bigInt(), fc.string());
  fc.assert(
    fc.property(bound, bound, fc.nat(200), (first, last, length) => {
      const range = parseRange(`bytes=${first}-${last}`, length);
      if (typeof range !== 'object') return true;
      return range.start >= 0 && range.start < range.end && range.end <= length;
    }),
  );
});

test.each(NAMES.slice(2))('%s can be saved, but never runs', async (name) => {
  const { headers } = await get('album', NAMES.indexOf(name));
  expect(Object.fromEntries(headers)).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-disposition': expect.stringContaining(`attachment; filename="${name}"`),
    'content-security-policy': "default-src 'none'; sandbox",
    'x-content-type-options': 'nosniff',
  });
});

test('serves an unfinished file, waits for what is missing, and sends no spoiled byte', async () => {
  const film = namedTorrent('film', 10 * PIECE);
  const part = (first, last) => `bytes=${first * PIECE}-${(last + 1) * PIECE - 1}`;
  await service.add(film.bytes, { peers: (await film.seed({ pieces: [0, 1] })).address });
  const opening = await bytesOf(await get('film', 0, part(0, 1)));
  expect(opening.equals(film.content.subarray(0, 2 * PIECE))).toBe(true);
  expect((await get('film', 0, part(8, 9), { method: 'HEAD' })).status).toBe(206);

  const ending = get('film', 0, part(8, 9));
  const meet = ({ address }) => service.api('POST', '/torrents/film/peers', { peers: [address] });
  const liar = await film.seed({ behaviour: 'corrupt', pieces: [8], host: '127.0.0.2' });
  await meet(liar);
  await until('spoiled blocks', () => liar.requests.length >= 2);
  await meet(await film.seed({ pieces: [8, 9] }));
  expect((await bytesOf(await ending)).equals(film.content.subarray(8 * PIECE))).toBe(true);

  await service.api('POST', '/torrents/film/pause');
  const refused = await get('film', 0, part(5, 5));
  expect([refused.ok, await refused.json()]).toEqual([false, { error: expect.any(String) }]);
  await expect(get('film', 0, part(0, 5)).then(bytesOf)).rejects.toThrow();
});

test('a client that leaves lets go of the pieces that it was waiting for', async () => {
  const show = namedTorrent('show', 40 * PIECE);
  await service.add(show.bytes, {
    inOrder: true,
    peers: (await show.seed({ pieces: [10, 30] })).address,
  });
  await service.waitFor('show', ({ left }) => left === 38 * PIECE);
  const control = new AbortController();
  await get('show', 0, `bytes=${30 * PIECE}-${32 * PIECE - 1}`, { signal: control.signal });
  control.abort();
  await get('show', 0, `bytes=${10 * PIECE}-${12 * PIECE - 1}`);

  const seeder = await show.seed();
  await service.api('POST', '/torrents/show/peers', { peers: [seeder.address] });
  await service.waitFor('show', 'seeding');
  const order = [...new Set(seeder.requests.map(({ piece }) => piece))];
  expect(order.slice(0, 2)).toEqual([11, 0]);
});
