import fs from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { beforeAll, expect, test } from 'vitest';
import { parseMetainfo } from '../../../plugins/snark/api/index.ts';
import { MiB, tempDir } from '../../support/data.js';
import { download, namedTorrent } from '../../support/downloads.js';
import { onCleanup, until } from '../../support/process.js';
import { httpServer } from '../../support/servers.js';
import { parseEvents, startService } from '../../support/service.js';

let service;
beforeAll(async () => void (service = await startService()));

const refusal = (status, pattern) => ({ status, body: { error: expect.stringMatching(pattern) } });

test('every route answers as the OpenAPI document says', async () => {
  const { paths } = await service.api('GET', '/openapi.json');
  const ajv = new Ajv2020({ allowUnionTypes: true });
  const called = new Set();
  const tracker = await httpServer(() => 'd8:intervali600e5:peers0:e');
  const files = [
    ['a.txt', 70_000],
    ['sub/b.bin', 70_000],
  ];
  const torrent = namedTorrent('tour', files, { announce: `${tracker.url}/announce` });
  const { address } = await torrent.seed({ pieces: [0, 1] });

  async function call(method, template, body, query = '') {
    const path = template.replace('{id}', torrent.infoHash).replace('{key}', 'snark.maxPeers');
    const answer = await service.request(method, path + query, body);
    const { responses, requestBody } = paths[`/api/v1${template}`][method.toLowerCase()];
    expect(responses, `${method} ${path}: ${answer.body?.error}`).toHaveProperty(
      `${answer.status}`,
    );
    for (const [described, value] of [
      [responses[answer.status], answer.body],
      [requestBody, body],
    ]) {
      const schema = described?.content?.['application/json']?.schema ?? true;
      expect(ajv.validate(schema, value), `${method} ${path}: ${ajv.errorsText()}`).toBe(true);
    }
    called.add(`${method.toLowerCase()} /api/v1${template}`);
    return answer.body;
  }
  const on = (method, part, body) => call(method, `/torrents/{id}${part}`, body);

  await call('POST', '/torrents/upload', torrent.bytes, '?labels=a&labels=b&upLimit=9000');
  await on('POST', '/peers', { peers: [address] });
  await service.waitFor('tour', ({ left }) => left === 140_000 - 65_536);
  expect(await on('GET', '')).toMatchObject({ labels: ['a', 'b'], upLimit: 9000 });
  expect(await on('GET', '/peers')).toMatchObject([{ address }]);
  expect(await on('GET', '/sources')).toContainEqual(
    expect.objectContaining({ name: `${tracker.url}/announce` }),
  );
  expect(await on('GET', '/pieces')).toEqual({
    count: 5,
    have: btoa('\xc0'),
    availability: btoa('\x01\x01\0\0\0'),
  });
  await on('POST', '/reannounce');
  await on('PATCH', '/files', { files: [1], priority: 'high' });
  expect((await on('GET', '/files')).items).toMatchObject([
    { path: 'tour/a.txt', previewable: 65_536 },
    { path: 'tour/sub/b.bin', priority: 'high' },
  ]);
  const options = { inOrder: true, seedRatio: 1.5, seedMinutes: null, queuePosition: 0 };
  expect(await on('PATCH', '', options)).toMatchObject({ ...options, upLimit: 9000 });
  await on('POST', '/comments', { text: 'fine', rating: 4 });
  expect((await on('GET', '/comments')).ratings.mine).toBe(4);
  await on('DELETE', '/comments');
  await on('PUT', '/trackers', { trackers: [[`${tracker.url}/other`]] });
  expect((await on('GET', '/details')).trackers).toEqual([[`${tracker.url}/other`]]);
  expect(await on('POST', '/pause')).toMatchObject({ state: 'paused' });
  expect(await on('GET', '/why')).toMatchObject({ code: 'paused' });
  const dir = tempDir();
  await on('POST', '/move', { dir });
  expect(await on('POST', '/rename', { name: 'trip' })).toMatchObject({ path: join(dir, 'trip') });
  expect(await on('POST', '/resume')).not.toMatchObject({ state: 'paused' });
  await on('POST', '/recheck');
  expect(await call('GET', '/labels')).toMatchObject([{ name: 'a', torrents: 1 }, { name: 'b' }]);
  expect(
    (await call('GET', '/session')).networks.find(({ network }) => network === 'ip').port,
  ).toBeGreaterThan(0);
  expect((await call('GET', '/session/free-space')).bytes).toBeGreaterThan(0);
  expect(await call('GET', '/session/networks')).toMatchObject(
    ['ip', 'i2p', 'both'].map((network) => ({ network })),
  );
  await until('a rate sample', async () => (await call('GET', '/session/history')).length > 0);
  for (const path of ['/torrents', '/router', '/openapi.json', '/settings', '/settings/{key}']) {
    await call('GET', path);
  }
  await call('PUT', '/settings/{key}', { value: 5 });
  await call('DELETE', '/settings/{key}');
  await call('DELETE', '/torrents/{id}', undefined, '?data=true');
  expect(fs.readdirSync(dir)).toEqual([]);
  await call('POST', '/torrents', { source: torrent.infoHash, paused: true });
  await call('DELETE', '/torrents/{id}');

  const aboutTorrents = Object.entries(paths)
    .filter(([path]) => /^\/api\/v1\/(torrents|session|settings|labels)/.test(path))
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method} ${path}`));
  expect(aboutTorrents.filter((route) => !called.has(route))).toEqual([
    'get /api/v1/torrents/{id}/metainfo',
    'get /api/v1/torrents/{id}/files/{index}/content',
  ]);
});

test('lists by filter, order and page', async () => {
  for (const name of ['Part 10', 'part 9', 'Part 1 épilogue']) {
    await service.add(namedTorrent(name).bytes, { paused: true, labels: 'parts' });
    await service.waitFor(name, 'paused');
  }
  const names = async (query) => {
    const { total, items } = await service.api('GET', `/torrents?${query}`);
    return [total, ...items.map(({ name }) => name)];
  };
  expect(await names('label=parts')).toEqual([3, 'Part 10', 'part 9', 'Part 1 épilogue']);
  expect(await names('label=parts&sort=name&offset=1&limit=1')).toEqual([3, 'part 9']);
  expect(await names('label=parts&sort=name&reverse&limit=1')).toEqual([3, 'Part 10']);
  expect(await names('search=ÉPI+part&state=paused&state=error')).toEqual([1, 'Part 1 épilogue']);
  expect(await names('label=parts&state=seeding')).toEqual([0]);
  expect(await names('label=parts&active=true')).toEqual([0]);
});

test('adds by URL, and exports the same torrent', async () => {
  const torrent = namedTorrent('fetched ✓');
  const site = await httpServer(({ url }, response) => {
    if (url.startsWith('/login')) return '<html>';
    return url.startsWith('/get') ? torrent.bytes : void response.writeHead(403).end();
  });
  const add = (source) => service.request('POST', '/torrents', { source, paused: true });
  for (const [path, reason] of [
    ['/login/s3cr3t', /HTML page/],
    ['/deny?passkey=s3cr3t', /HTTP 403/],
  ]) {
    const answer = await add(site.url + path);
    expect(answer).toEqual(refusal(502, reason));
    expect(answer.body.error).not.toContain('s3cr3t');
  }
  expect(await add(`${site.url}/get`)).toMatchObject({ status: 201, body: { name: 'fetched ✓' } });
  expect((await add(`${site.url}/get`)).status).toBe(409);

  const exported = await service.fetch('api/v1/torrents/fetched ✓/metainfo');
  expect(exported.headers.get('content-disposition')).toContain('fetched%20%e2%9c%93.torrent');
  expect(parseMetainfo(Buffer.from(await exported.arrayBuffer())).infoHash).toBe(torrent.infoHash);
});

test('a torrent for another network is not fetched over this one', async () => {
  const site = await httpServer(() => namedTorrent('hidden').bytes);
  const body = { source: site.url, network: 'nowhere' };
  expect(await service.request('POST', '/torrents', body)).toEqual(refusal(502, /nowhere network/));
  expect(site.requests).toEqual([]);
});

test('takes a large .torrent, and refuses one over the limit before it is sent', async () => {
  const large = namedTorrent('large', 1000, { filler: Buffer.alloc(3 * MiB) });
  expect(await service.add(large.bytes, { paused: true })).toMatchObject({ name: 'large' });
  const headers = {
    Authorization: `Bearer ${service.token}`,
    'Content-Type': 'application/x-bittorrent',
    'Content-Length': 128 * MiB + 1,
  };
  const post = request(`${service.url}api/v1/torrents/upload`, { method: 'POST', headers });
  const response = await new Promise((resolve) => post.on('response', resolve).flushHeaders());
  post.on('error', () => {}).destroy();
  expect(response.statusCode).toBe(413);
});

const HASH = '7'.repeat(40);
test.each([
  ['GET', '/torrents/nothing', undefined, 404, /nothing/],
  ['GET', '/torrents?state=sleeping', undefined, 400, /^state\.0: expected one of/],
  ['GET', '/torrents?lable=x', undefined, 400, /unrecognized key: "lable"/],
  ['GET', '/torrents?limit=10001', undefined, 400, /^limit: /],
  ['POST', '/torrents', {}, 400, /^source: /],
  ['POST', '/torrents', { source: '/etc/hostname' }, 400, /give an http\(s\) URL/],
  ['POST', '/torrents', { source: 'magnet:?dn=x' }, 400, /btih/],
  ['POST', '/torrents', { source: HASH, dir: 'here' }, 400, /^dir: give an absolute path/],
  ['POST', '/torrents', { source: HASH, peers: ['x'] }, 400, /^peers\.0: .*HOST:PORT/],
  ['POST', '/torrents', { source: HASH, upLimit: -1 }, 400, /^upLimit: /],
  ['POST', '/torrents', { source: 'x'.repeat(MiB) }, 413, /limit of 1\.0 MiB/],
  ['POST', '/torrents', Buffer.from('source=x'), 415, /must be JSON/],
  ['POST', '/torrents/upload', Buffer.alloc(0), 400, /empty/],
  ['POST', '/torrents/upload', Buffer.from('d4:info'), 400, /cut short/],
  ['GET', '/settings/snark.maxPeer', undefined, 404, /did you mean snark\.maxPeers/],
  ['PUT', '/settings/snark.maxPeers', { value: 'many' }, 400, /give a whole number/],
  ['PUT', '/settings/snark.label.*.dir', { value: '/x' }, 400, /put a name/],
])('refuses %s %s (case %#)', async (method, path, body, status, reason) => {
  expect(await service.request(method, path, body)).toEqual(refusal(status, reason));
});

test("no download lands in the router's own home", async () => {
  const dir = join(service.home, 'plugins');
  await expect(service.add(namedTorrent('intruder').bytes, { dir })).rejects.toThrow('400');
});

test('a setting is saved, and says whether it has applied', async () => {
  const put = (key, value) => service.api('PUT', `/settings/${key}`, { value });
  expect(await put('snark.upLimit', '2M')).toMatchObject({ value: '2M', restartNeeded: false });
  expect(await service.api('GET', '/session')).toMatchObject({ upLimit: 2 * MiB });
  expect(await service.cli('config', 'get', 'snark.upLimit')).toBe('2M\n');
  expect(await put('storage.hashThreads', 1)).toMatchObject({ restartNeeded: true });

  const dir = tempDir();
  await put('snark.label.films.dir', dir);
  const film = await service.add(namedTorrent('film').bytes, { labels: 'films', paused: true });
  expect(film.dir).toBe(dir);
  expect(await service.api('GET', '/settings?prefix=snark.label.films')).toMatchObject([
    { key: 'snark.label.films.dir', value: dir },
  ]);
});

test('no local setting can be changed, nor smuggled in with another', async () => {
  const local = (await service.api('GET', '/settings')).filter((setting) => setting.local);
  const keys = local.map(({ key }) => key.replace('*', '0'));
  expect(keys).toEqual(expect.arrayContaining(['hooks.finished.command', 'console.host']));
  for (const key of keys) {
    for (const method of ['PUT', 'DELETE']) {
      const answer = await service.request(method, `/settings/${key}`, { value: '1' });
      expect(answer).toEqual(refusal(403, /cannot be changed over HTTP/));
    }
  }
  for (const [key, value] of [
    ['snark.label.x.dir', '/x\nsnark.smuggled=1'],
    ['snark.label.x\nsnark.smuggled=1\nx.dir', '/x'],
  ]) {
    const answer = await service.request('PUT', `/settings/${encodeURIComponent(key)}`, { value });
    expect(answer.status).toBe(400);
  }
  expect(fs.readFileSync(join(service.home, 'snark.config'), 'utf8')).not.toContain('smuggled');
});

test('the event stream follows a torrent from its adding to its removal', async () => {
  const control = new AbortController();
  onCleanup(() => control.abort());
  const { body } = await service.fetch('api/v1/events', { signal: control.signal });
  let text = '';
  const sink = new WritableStream({ write: (chunk) => void (text += chunk) });
  body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(sink)
    .catch(() => {});
  const seen = (type, fits = () => true) =>
    until(type, () => parseEvents(text).some((event) => event.type === type && fits(event.data)));

  await download(service, namedTorrent('followed'));
  await seen('torrents', (all) => all.some((t) => t.name === 'followed' && t.state === 'seeding'));
  await service.api('DELETE', '/torrents/followed');
  await service.api('PUT', '/settings/snark.downLimit', { value: '9M' });
  await seen('setting', ({ key }) => key === 'snark.downLimit');
  await seen('session', ({ downLimit }) => downLimit === 9 * MiB);
  const events = parseEvents(text).filter(({ data }) => data.name === 'followed');
  expect(events.map(({ type }) => type)).toEqual(['added', 'finished', 'removed']);
});
