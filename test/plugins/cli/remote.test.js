import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readMetainfo } from '../../../plugins/snark/api/index.ts';
import { listTree, tempDir, writeTree } from '../../support/data.js';
import { download, namedTorrent } from '../../support/downloads.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';

let service;
beforeAll(async () => void (service = await startService()));

const FILES = ['a.txt', 'sub/b.txt', 'sub/c.txt', 'subway.txt'].map((path) => [path, 40_000]);

test('add resolves paths where it is typed, and goes on after a bad source', async () => {
  const [local, remote] = [namedTorrent('local'), namedTorrent('remote')];
  const site = await httpServer(() => remote.bytes);
  const cwd = writeTree(tempDir(), { 'a.torrent': local.bytes, 'login.torrent': '<html>' });
  const hash = '5'.repeat(40);
  const sources = ['gone', 'a.torrent', 'login.torrent', site.url, 'a.torrent', hash];
  const options = ['-o', 'out', '--label', 'new', '--peer', (await local.seed()).address];
  const { code, stdout, stderr } = await service.run(['add', ...sources, ...options], { cwd });
  expect(code).toBe(1);
  expect(stdout.match(/^added \w+/gm)).toEqual(
    [local.infoHash, remote.infoHash, hash].map((each) => `added ${each}`),
  );
  expect(stderr).toMatch(/^.*gone: no such file.*\n.*login.*HTML.*\n.*a\.torrent: .*already.*\n$/);

  await service.waitFor('local', 'seeding');
  expect(fs.readFileSync(join(cwd, 'out/local')).equals(local.content)).toBe(true);
  expect(await service.cli('list', '--label', 'new', '--json')).toMatchObject([
    { infoHash: local.infoHash, state: 'seeding', progress: 1, length: 100_000, error: null },
    { name: 'remote', progress: 0, downloaded: 0, uploaded: 0 },
    { infoHash: hash, state: 'metadata' },
  ]);
  expect(await service.cli('list', '--state', 'seeding', '--search', 'loc')).toMatch(
    /^ID +STATE +DONE +SIZE .* NAME\n\w{8} {2}seeding {2}100\.0% {2}97\.7 KiB .* local {2}\[new\]\n$/,
  );
  await service.cli('remove', 'local', 'remote', hash);
  expect(listTree(join(cwd, 'out'))).toContain('local');
});

test('pauses, resumes, moves, renames, rechecks and removes', async () => {
  const torrent = namedTorrent('whole', FILES);
  await download(service, torrent);
  const id = torrent.infoHash.slice(0, 6);
  expect(await service.cli('pause', '--all', '--json')).toMatchObject([{ state: 'paused' }]);
  expect(await service.cli('why', id)).toMatch(/^whole: .*paused.*\nwhat to do: .*resume/);
  expect(await service.run(['resume', 'nothing', id])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^resumed \w{8} whole\n$/),
    stderr: expect.stringMatching(/^boojum: .*nothing.*\n$/),
  });

  const cwd = tempDir();
  expect(await service.run(['move', id, 'new place'], { cwd })).toMatchObject({ code: 0 });
  await service.cli('rename', id, 'a #1?');
  await service.cli('rename', 'a #1?', 'below', '--path', 'a #1?/sub');
  fs.writeFileSync(join(cwd, 'new place/a #1?/below/b.txt'), Buffer.alloc(40_000), { flag: 'r+' });
  await service.cli('recheck', id);
  await service.cli('connect', id, (await torrent.seed()).address);
  await service.waitFor(
    id,
    ({ state, downloaded, length }) => state === 'seeding' && downloaded > length,
  );

  await service.cli('remove', id, '--data');
  expect(listTree(cwd)).toEqual(['new place/']);
  expect(await service.cli('list')).toBe('');
});

test('edits priorities, trackers, options and the queue, and exports the result', async () => {
  const [old, fresh] = ['old', 'fresh'].map((key) => `http://127.0.0.1:1/${key}-s3cr3t/announce`);
  const torrent = namedTorrent('edited', FILES, { announce: old });
  for (const { bytes } of [namedTorrent('ahead'), torrent])
    await service.add(bytes, { paused: true });

  for (const name of ['ahead', 'edited']) await service.waitFor(name, 'paused');

  await service.cli('priority', 'edited', 'skip', 'sub');
  expect(await service.cli('priority', 'edited', 'high', '2-3')).toMatch(/2 +high .*c\.txt\n/);
  const priorities = (await service.cli('files', 'edited', '--json')).map((file) => file.priority);
  expect(priorities).toEqual(['normal', 'skip', 'high', 'high']);
  expect(await service.cli('trackers', 'edited', '--remove', old, '--add', fresh)).toBe(
    `${fresh}\n`,
  );
  const options = '--label tv --in-order --up-limit 1M --seed-ratio 2.5 --seed-minutes never';
  expect(await service.cli('options', 'edited', ...options.split(' '))).toMatch(/up 1\.0 MiB\/s/);
  expect(await service.cli('labels')).toMatch(/^tv +1 /m);
  expect(
    await service.cli('options', 'edited', '--unlabel', 'tv', '--seed-ratio', 'default', '--json'),
  ).toMatchObject({ labels: [], inOrder: true, upLimit: 2 ** 20, seedRatio: null, seedMinutes: 0 });
  expect(await service.cli('queue', 'ahead', 'bottom')).toBe('ahead is at position 1\n');

  const file = join(tempDir(), 'out.torrent');
  await service.cli('export', 'edited', '-o', file);
  expect(await readMetainfo(file)).toMatchObject({
    infoHash: torrent.infoHash,
    trackers: [[fresh]],
  });
  const film = join(writeTree(tempDir(), { 'film.mkv': 'the only copy' }), 'film.mkv');
  expect((await service.run(['export', 'edited', '-o', film])).stderr).toContain('not a torrent');
  expect(fs.readFileSync(film, 'utf8')).toBe('the only copy');
  expect(await service.cli('export', 'edited', '--magnet')).toContain(`btih:${torrent.infoHash}`);
  expect(await service.cli('show', 'edited')).not.toContain('s3cr3t');
  expect(await service.cli('stats')).toMatch(/^Torrents +2 paused\n/);
});

test("a stranger's text cannot drive the terminal", async () => {
  const escapes = '\x1b[2J\x9b\u202e';
  const tracker = await httpServer(() => 'd14:failure reason6:no\x1b[2Je');
  const torrent = namedTorrent(`n${escapes}`, 1000, {
    comment: escapes,
    announce: `${tracker.url}/announce`,
  });
  const { infoHash } = await service.add(torrent.bytes);
  await service.waitFor(infoHash, () => tracker.requests.length > 0);
  const commands = [['list'], ['why', infoHash], ['show', infoHash], ['show', infoHash, '--json']];
  const outputs = await Promise.all(commands.map(async (args) => (await service.run(args)).stdout));
  for (const output of outputs) expect(output).toMatch(/^[\n -~]+$/);
  expect(outputs[2]).toMatch(/Comment +\\u001b\[2J[^]*no\\u001b\[2J/);
  expect(JSON.parse(outputs[3]).comment).toBe(escapes);
});

test.concurrent.for([
  [['pause'], /give an ID, or else --all/],
  [['remove', ''], /the ID is empty/],
  [['queue', 'x', 'middle'], /give top, up/],
  [['export', 'x'], /give -o FILE, or --magnet/],
  [['options', 'x', '--up-limit', 'fast'], /such as 500K/],
])('%j is wrong usage', async ([args, advice], { expect }) => {
  expect(await service.run(args)).toMatchObject({ code: 2, stderr: expect.stringMatching(advice) });
});
