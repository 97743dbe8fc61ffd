import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Session } from '../../../plugins/snark/api/index.ts';
import { fileUrl, partsOf } from '../../../plugins/webseed/layout.ts';
import { KiB, MiB, tempDir } from '../../support/data.js';
import { FakeClock } from '../../support/fake-clock.js';
import { fileServer, filesOf } from '../../support/file-server.js';
import { until } from '../../support/process.js';
import { testRouter } from '../../support/router.js';
import { httpServer } from '../../support/servers.js';
import { makeTorrent } from '../../support/torrents.js';

const FILES = [
  ['a #1?.bin', 100_001],
  ['empty', 0],
  ['.pad/31071', 31_071, 'p'],
  ['50% & more/é+ü', 7],
  ['z', 300_000],
];
const served = (files = FILES) => filesOf(makeTorrent(files));

/** The real session on a clock that stands still unless the test moves it. */
async function downloading(urls, { files = FILES, set } = {}) {
  const [clock, dir] = [new FakeClock(), tempDir()];
  const router = await testRouter({ only: ['net', 'storage', 'snark', 'webseed'], clock, set });
  await router.startClient('snark');
  const { metainfo, content } = makeTorrent(files, { root: { 'url-list': urls } });
  const torrent = await router.get(Session).add(metainfo, { dir });
  const waitFor = (what, condition, stepMs = 0) =>
    until(what, async () => (await clock.advance(stepMs), condition()));
  return {
    clock,
    torrent,
    waitFor,
    failure: async (stepMs) =>
      waitFor('a failure', () => torrent.sources().find(({ state }) => state === 'failed'), stepMs),
    async finished(stepMs = 50) {
      await waitFor('the download', () => torrent.status().state === 'seeding', stepMs);
      for (const { path, offset, length } of metainfo.files) {
        const wanted = content.subarray(offset, offset + length);
        expect(readFileSync(join(dir, path)).equals(wanted)).toBe(true);
      }
    },
  };
}

describe('layout', () => {
  test.each([
    ['http://h/x.iso', [], 'http://h/x.iso'],
    ['http://h/pub/', [], 'http://h/pub/a%20b'],
    ['http://h', [], 'http://h/a%20b'],
    ['http://h/pub', ['c?', '100%'], 'http://h/pub/a%20b/c%3F/100%25'],
    ['http://h/p%20b/?key=1', ['#'], 'http://h/p%20b/a%20b/%23?key=1'],
  ])('%s with %j is %s', (seed, parts, url) => {
    expect(fileUrl(new URL(seed), { originalName: 'a b' }, { parts }).href).toBe(url);
  });

  test('the parts of any range give each byte to its own file, or to padding', () => {
    const entries = fc.array(fc.tuple(fc.nat(5), fc.nat(5)));
    fc.assert(
      fc.property(entries, fc.nat(40), fc.nat(40), (sizes, offset, length) => {
        let end = 0;
        const files = sizes.map(([gap, size]) => ({
          offset: (end += gap + size) - size,
          length: size,
        }));
        const owners = partsOf(files, { offset, length }).flatMap((part) =>
          Array.from({ length: part.length }, (_, at) => [part.offset + at, part.file]),
        );
        const ownerOf = (at) =>
          files.find((file) => at >= file.offset && at < file.offset + file.length);
        expect(owners).toEqual(
          Array.from({ length }, (_, at) => [offset + at, ownerOf(offset + at)]),
        );
      }),
    );
  });
});

describe('a server that works', () => {
  test('is asked once for each file, never for padding or an empty one', async () => {
    const server = await fileServer(served());
    await (await downloading([server.url])).finished();
    expect(server.requests.map(({ url }) => url).sort()).toEqual([
      '/data/50%25%20%26%20more/%C3%A9%2B%C3%BC',
      '/data/a%20%231%3F.bin',
      '/data/z',
    ]);
  });

  test('sends many small files over a few connections', async () => {
    const files = Array.from({ length: 200 }, (_, at) => [`f${at}`, 1000 + at]);
    const server = await fileServer(served(files));
    await (await downloading([server.url], { files })).finished();
    expect(new Set(server.requests.map(({ socket }) => socket)).size).toBeLessThanOrEqual(8);
  });

  test('may redirect, and may send less than it was asked for', async () => {
    const real = await fileServer(served(), { maxBytes: 70_000 });
    const front = await httpServer(({ url }, response) =>
      response.writeHead(307, { location: real.url + url }).end(),
    );
    await (await downloading([front.url])).finished();
  });

  test('sends each file once if it ignores Range', async () => {
    const files = [20 * MiB + 5, 100, 14 * MiB + 7, 17 * MiB].map((size, at) => [`f${at}`, size]);
    const server = await fileServer(served(files), { ranges: false });
    await (await downloading([server.url], { files })).finished();
    expect(server.requests.length).toBe(4);
  });
});

describe('a server that does not', () => {
  const status = (code, headers) => (reply) => void Object.assign(reply, { status: code, headers });
  const header = (name, value) => (reply) => void (reply.headers[name] = value);

  test.each([
    ['it answered HTTP 404 Not Found for data/a', status(404)],
    ['it answered HTTP 500', status(500)],
    [
      'has 6 bytes, not 100001',
      (reply) => void Object.assign(reply, { status: 200, headers: {}, body: '<html>' }),
    ],
    ['has 9 bytes, not 100001', header('Content-Range', 'bytes 0-8/9')],
    ['it sent another range', header('Content-Range', 'bytes 5-6/*')],
    ['it sent another range', (reply) => void (reply.body = reply.body.subarray(1))],
    [
      'is not of the right length',
      ({ status, headers, body }, _, response) =>
        Boolean(response.writeHead(status, headers).end(body.subarray(0, -1))),
    ],
    ['it closed the connection|connection reset', (_, { socket }) => Boolean(socket.destroy())],
  ])('is left alone for a while, and says: %s', async (words, fault) => {
    let isBroken = true;
    const server = await fileServer(served(), { tamper: (...args) => isBroken && fault(...args) });
    const { failure, finished } = await downloading([server.url]);
    const { message, nextInMs } = await failure();
    expect(message).toMatch(new RegExp(words));
    expect(nextInMs).toBeGreaterThanOrEqual(5000);
    isBroken = false;
    await finished(1000);
  });

  test('gets the rest that it asks for, unless the user says to try now', async () => {
    let isBusy = true;
    const busy = status(503, { 'Retry-After': 900 });
    const server = await fileServer(served(), { tamper: (reply) => isBusy && busy(reply) });
    const { torrent, failure, finished } = await downloading([server.url]);
    expect((await failure()).nextInMs).toBe(900_000);
    isBusy = false;
    torrent.reannounce();
    await finished();
  });

  test('is given up when it stalls in the middle of a reply', async () => {
    const tamper = ({ status, headers, body }, _, response) => {
      response.writeHead(status, headers).write(body.subarray(0, 3));
      return true;
    };
    const { failure } = await downloading([(await fileServer(served(), { tamper })).url]);
    expect((await failure(5000)).message).toBe('it stopped answering');
  });

  test('still gives the files that it has', async () => {
    const files = [
      ['gone', 64 * KiB],
      ['there', 64 * KiB],
    ];
    const server = await fileServer({ '/data/there': served(files)['/data/there'] });
    const { torrent, waitFor } = await downloading([server.url], { files });
    await waitFor('half of it', () => torrent.status().progress === 0.5);
  });

  test('is banned for good for wrong data, with its whole host', async () => {
    const tamper = (reply) => void (reply.body = reply.body.map((byte) => ~byte));
    const { url, requests } = await fileServer(served(), { tamper });
    const { clock, torrent, failure, waitFor } = await downloading([url, `${url}/./`]);
    expect(await failure()).toMatchObject({ message: expect.stringContaining('banned') });
    await torrent.pause();
    await torrent.resume();
    torrent.reannounce();
    await waitFor('the restart', () => torrent.sources().length === 2, 100);
    await clock.advance(60_000);
    expect(torrent.sources()).toMatchObject(Array(2).fill({ state: 'failed', nextInMs: null }));
    expect(requests.length).toBeLessThanOrEqual(3);
  });

  test('does not keep a good one from finishing', async () => {
    const tampers = [
      () => true,
      status(500),
      (reply) => void (reply.body = Buffer.alloc(reply.body.length)),
    ];
    const bad = await Promise.all(
      [...tampers, ...tampers].map((tamper) => fileServer(served(), { tamper })),
    );
    const good = await fileServer(served());
    const urls = ['ftp://127.0.0.1/', 'junk', ...[...bad, good].map(({ url }) => url)];
    await (await downloading(urls)).finished(500);
  });
});

test('a query is not sent to this machine, unless the setting allows it', async () => {
  const server = await fileServer(served());
  const urls = [`${server.url}/?do=harm`];
  const { message } = await (await downloading(urls)).failure();
  expect(message).toContain('webseed.ssrfMitigation=false allows it');
  expect(server.requests).toEqual([]);
  await (await downloading(urls, { set: { 'webseed.ssrfMitigation': 'false' } })).finished();
});
