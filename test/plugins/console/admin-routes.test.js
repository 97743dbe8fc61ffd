import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { parseMetainfo } from '../../../plugins/snark/api/index.ts';
import { MiB, tempDir, writeTree } from '../../support/data.js';
import { until } from '../../support/process.js';
import { pluginFiles } from '../../support/router.js';
import { httpServer } from '../../support/servers.js';
import { parseEvents, startService } from '../../support/service.js';
import { makeTorrent } from '../../support/torrents.js';

let service;
beforeAll(async () => {
  const home = writeTree(join(tempDir(), 'home'), {
    ...pluginFiles('broken', 'throw new Error("out of order")'),
    ...pluginFiles('sound', ''),
    'storage.config': 'storage.maxOpenFile=3\n',
  });
  service = await startService({ home });
});

// A test's folders go when it ends, and a torrent left in one would later show up as a problem.
afterEach(async () => {
  const { items } = await service.api('GET', '/torrents');
  for (const { infoHash } of items) await service.api('DELETE', `/torrents/${infoHash}`);
});

const ended = (id) =>
  until('the torrent to be made', async () => {
    const creation = await service.api('GET', `/creations/${id}`);
    return creation.state !== 'hashing' && creation;
  });

/** Opens an event stream. The function that it resolves to reads until an event fits. */
async function follow(path) {
  const response = await service.fetch(`api/v1${path}`);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  return async (fits) => {
    while (!parseEvents(text).some(fits)) text += (await reader.read()).value;
    await reader.cancel();
    return parseEvents(text);
  };
}

test('previews a file, a URL and a magnet link, and adds nothing', async () => {
  const { bytes, metainfo } = makeTorrent([
    ['a.txt', 10],
    ['.pad/5', 5, 'p'],
    ['sub/b.txt', 20],
  ]);
  const { name, infoHash } = metainfo;
  const preview = await service.api('POST', '/preview/upload', bytes);
  expect(preview).toMatchObject({ infoHash, name, length: 30, added: false });
  const { url } = await httpServer(() => bytes);
  expect(await service.api('POST', '/preview', { source: url })).toEqual(preview);
  expect((await service.request('POST', '/preview', { source: '/etc/a.torrent' })).status).toBe(
    400,
  );

  await service.add(bytes, { paused: true });
  const { items } = await service.api('GET', `/torrents/${infoHash}/files`);
  expect(items).toMatchObject(preview.files);
  const source = `magnet:?xt=urn:btih:${infoHash}`;
  expect(await service.api('POST', '/preview', { source })).toMatchObject({
    files: null,
    added: true,
  });
});

test('creates a torrent, and seeds it where it lies', async () => {
  const path = writeTree(join(tempDir(), 'album'), { 'a.flac': 100_000, 'b/c.flac': 5 });
  const order = { path, comment: 'mine', private: true, seed: true };
  const { id } = await service.api('POST', '/creations', order);
  const { infoHash, ...rest } = await ended(id);
  expect(rest).toMatchObject({ state: 'done', progress: 1, length: 100_005, seeding: true });
  expect(await service.waitFor(infoHash, 'seeding')).toMatchObject({ path });
  const file = await (await service.fetch(`api/v1/creations/${id}/metainfo`)).arrayBuffer();
  expect(parseMetainfo(Buffer.from(file))).toMatchObject({ infoHash, comment: 'mine' });

  const again = await ended((await service.api('POST', '/creations', order)).id);
  expect(again).toMatchObject({ seeding: false, notices: [expect.stringMatching(/not added/)] });
  const empty = await service.api('POST', '/creations', { path: tempDir() });
  expect((await ended(empty.id)).error).toMatch(/holds no data/);
});

test('makes no torrent of the home folder, however it is reached', async () => {
  const { home } = service;
  const linked = writeTree(tempDir(), { 'deep/a.txt': 'a' });
  fs.symlinkSync(join(home, 'api.token'), join(linked, 'deep', 'b.txt'));
  const paths = [home, dirname(home), join(home, 'api.token'), linked, `${linked}/deep/b.txt`];
  for (const path of paths) {
    const { status, body } = await service.request('POST', '/creations', { path });
    expect([path, status, body.error]).toEqual([path, 400, expect.stringMatching(/holds secrets/)]);
  }
});

test('makes only four at once, and cancelling lets go of the data', async () => {
  const path = join(writeTree(tempDir(), { sparse: '' }), 'sparse');
  fs.truncateSync(path, 200_000 * MiB);
  const begin = () => service.request('POST', '/creations', { path });
  const answers = await Promise.all(Array.from({ length: 5 }, begin));
  expect(answers.map(({ status }) => status).sort()).toEqual([202, 202, 202, 202, 409]);
  const all = () => service.api('GET', '/creations');
  await until('progress', async () => (await all()).some((c) => c.path === path && c.progress));
  for (const { body } of answers) if (body.id) await service.api('DELETE', `/creations/${body.id}`);
  expect(await all()).not.toContainEqual(expect.objectContaining({ path }));
  const small = join(writeTree(tempDir(), { small: 10 }), 'small');
  const { id } = await service.api('POST', '/creations', { path: small });
  expect((await ended(id)).state).toBe('done');
});

test('lists what needs attention, until it is put right', async () => {
  const problems = async () => (await service.api('GET', '/problems')).items;
  const path = writeTree(join(tempDir(), 'lost'), { a: 10 });
  // A new file is flushed after its check, and while it is open it can be read though deleted.
  fs.utimesSync(join(path, 'a'), 1, 1);
  await ended((await service.api('POST', '/creations', { path, seed: true })).id);
  await service.waitFor('lost', 'seeding');
  fs.rmSync(path, { recursive: true });
  await service.request('GET', '/torrents/lost/files/0/content');
  await service.waitFor('lost', 'missing');
  expect(await problems()).toMatchObject([
    { kind: 'plugin', name: 'broken', message: expect.stringContaining('out of order') },
    { kind: 'config', message: expect.stringContaining('storage.config line 1') },
    { kind: 'torrent', name: 'lost' },
  ]);
  writeTree(service.home, { 'storage.config': '' });
  expect((await problems()).map(({ kind }) => kind)).toEqual(['plugin', 'torrent']);
});

test('changes when an app starts, and never what it runs', async () => {
  const patch = (number, body) => service.request('PATCH', `/startup/${number}`, body);
  const { body } = await patch(2, { delay: 30, startOnLoad: true });
  expect(body).toMatchObject({ main: 'tracker-server', delay: 30, startOnLoad: true });
  expect(await service.api('GET', '/startup')).toContainEqual(body);
  const saved = fs.readFileSync(join(service.home, 'clients.config'), 'utf8');
  expect(saved).toMatch(/^clientApp\.2\.delay=30\nclientApp\.2\.startOnLoad=true$/m);
  for (const field of ['main', 'args']) expect((await patch(2, { [field]: 'x' })).status).toBe(400);
  expect((await patch(3, { delay: 1 })).status).toBe(404);
  expect((await patch(1, { startOnLoad: false })).status).toBe(409);
});

test('no setting that names code, a served file or a way in can be changed over HTTP', async () => {
  const guarded = /^(clientApp|hooks|console)\.|classpath|logFilename/i;
  const keys = (await service.api('GET', '/settings'))
    .map(({ key }) => key.replace('*', '9'))
    .filter((key) => guarded.test(key));
  expect(keys).toEqual(expect.arrayContaining(['console.tlsKey', 'webapps.9.classpath']));
  for (const key of keys) {
    const put = await service.request('PUT', `/settings/${key}`, { value: '1' });
    const reset = await service.request('DELETE', `/settings/${key}`);
    expect([key, put.status, reset.status]).toEqual([key, 403, 403]);
  }
});

test('a setting with few values lists them', async () => {
  const choices = async (key) => (await service.api('GET', `/settings/${key}`)).choices;
  expect(await choices('logger.defaultLevel')).toEqual(['CRIT', 'ERROR', 'WARN', 'INFO', 'DEBUG']);
  expect(await choices('snark.preallocate')).toEqual(['true', 'false']);
  expect(await choices('snark.maxPeers')).toBeNull();
});

test("streams log lines below the file's level, and tells of plugins that come and go", async () => {
  const [log, events] = await Promise.all(['/logs/stream?level=WARN', '/events'].map(follow));
  await service.fetch('api/v1/router', { headers: { Authorization: 'Bearer wrong' } });
  const lines = await log(({ data }) => data.source === 'console');
  expect(lines.at(-1).data).toMatchObject({
    level: 'WARN',
    message: expect.stringMatching(/wrong/),
  });
  await service.api('POST', '/plugins/sound/stop');
  expect(await events(({ type }) => type === 'plugin')).toContainEqual({
    type: 'plugin',
    data: { name: 'sound' },
  });
});

test('lists the hosts of trackers without their passkeys', async () => {
  const tiers = [
    ['http://me:pw@One.example:80/key/announce', 'udp://one.example:1'],
    ['udp://[::1]:9'],
  ];
  const { bytes } = makeTorrent(1, { info: { name: 'tracked' }, root: { 'announce-list': tiers } });
  const { infoHash } = await service.add(bytes, { paused: true });
  expect(await service.api('GET', '/trackers')).toEqual([
    { host: 'one.example', torrents: [infoHash] },
    { host: '[::1]', torrents: [infoHash] },
  ]);
});

test('a long answer is compressed, but only for those who ask', async () => {
  const files = Array.from({ length: 1500 }, (_, index) => [`a file called ${index}`, 1]);
  const body = makeTorrent(files).bytes;
  for (const [accepted, used] of [
    ['gzip', 'gzip'],
    ['gzip;q=0, br', null],
    ['identity', null],
  ]) {
    const headers = { 'Accept-Encoding': accepted };
    const response = await service.fetch('api/v1/preview/upload', {
      method: 'POST',
      body,
      headers,
    });
    expect(response.headers.get('Content-Encoding')).toBe(used);
    expect((await response.json()).files).toHaveLength(1500);
  }
});

test('points a torrent at data that is elsewhere already, and moves nothing', async () => {
  const { bytes, content } = makeTorrent(100, { info: { name: 'copied' } });
  const [old, dir] = [tempDir(), tempDir()].map((each) => writeTree(each, { copied: content }));
  await service.add(bytes, { dir: old });
  await service.waitFor('copied', 'seeding');
  await service.api('POST', '/torrents/copied/move', { dir, data: false });
  expect(await service.waitFor('copied', 'seeding')).toMatchObject({ dir });
  expect(fs.readdirSync(old)).toEqual(['copied']);
});
