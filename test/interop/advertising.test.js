// BEP 21, BEP 54 and BEP 16, as libtorrent's own log of its peers shows them.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { libtorrent } from '../support/clients/index.js';
import { assertSameTree, flipByte, tempDir } from '../support/data.js';
import { needs } from '../support/needs.js';
import { freePort } from '../support/ports.js';
import { startService } from '../support/service.js';
import { makeTorrent, PIECE_LENGTH } from './fixtures.js';

beforeEach((context) => needs(context, 'libtorrent'));

const FILES = { 'two/a': 12 * PIECE_LENGTH, 'two/b': 12 * PIECE_LENGTH };

/** The service, with a copy of some of the data. */
async function serve(torrent, names) {
  const port = await freePort();
  const service = await startService({ set: { 'snark.port': port } });
  for (const name of names) fs.cpSync(join(torrent.dir, name), join(service.dir, name));
  const { infoHash } = await service.add(torrent.file);
  return { service, path: `/torrents/${infoHash}`, peers: [`127.0.0.1:${port}`] };
}

test('a partial seed is left once it has given its all, and a lost piece is taken back', async () => {
  const torrent = await makeTorrent(FILES);
  const { service, path, peers } = await serve(torrent, ['two/a']);
  await service.api('PATCH', `${path}/files`, { files: [1], priority: 'skip' });
  await service.waitFor(torrent.infoHash, 'seeding');
  const leech = await libtorrent.download(torrent.file, tempDir(), { peers, peerLog: true });
  await leech.child.waitForLine(/uninteresting upload-only peer/);

  const settings = { close_redundant_connections: false };
  const stayer = await libtorrent.download(torrent.file, tempDir(), {
    peers,
    peerLog: true,
    settings,
  });
  await stayer.child.waitForLine(/==> NOT_INTERESTED/);
  flipByte(join(service.dir, 'two/a'), 7 * PIECE_LENGTH);
  await stayer.child.waitForLine(/<== DONT_HAVE .*piece: 7\b/);
  await stayer.child.waitForLine(/<== UPLOAD_ONLY .*false/);
  await service.waitFor(
    torrent.infoHash,
    ({ state, downloaded }) => state === 'seeding' && downloaded > 0,
  );
  assertSameTree(join(service.dir, 'two/a'), join(torrent.path, 'a'));
});

test('a super-seed gets two libtorrents to finish on little more than one copy, and leaves a partial seed', async () => {
  const torrent = await makeTorrent(FILES);
  const { service, path, peers } = await serve(torrent, Object.keys(FILES));
  await service.api('PATCH', path, { superSeed: true });
  await service.waitFor(torrent.infoHash, 'seeding');
  const dirs = [tempDir(), tempDir()];
  const options = { peerLog: true, stay: true };
  const first = await libtorrent.download(torrent.file, dirs[0], options);
  const second = await libtorrent.download(torrent.file, dirs[1], {
    ...options,
    peers: [first.address],
  });
  await second.child.waitForLine(/<== EXTENDED_HANDSHAKE/);
  await service.api('POST', `${path}/peers`, { peers: [first.address, second.address] });

  await Promise.all([first.finished(), second.finished()]);
  for (const dir of dirs) assertSameTree(dir, torrent.dir);
  // The other libtorrent may connect again once it has finished, and then says HAVE_ALL itself.
  const openings = first.child.stdout.matchAll(/client: BJ.*<== (HAVE_ALL|HAVE_NONE|BITFIELD)/g);
  expect(new Set([...openings].map(([, message]) => message))).toEqual(new Set(['HAVE_NONE']));
  const { uploaded } = await service.status(torrent.infoHash);
  expect(uploaded / torrent.length).toBeLessThan(1.5);

  // It takes us for a peer that has almost nothing, so only we can know that neither needs the other.
  await Promise.all([first.child.stop(), second.child.stop()]);
  fs.rmSync(join(dirs[0], 'two/b'));
  const partial = await libtorrent.download(torrent.file, dirs[0], {
    ...options,
    peers,
    priorities: [4, 0],
  });
  await partial.child.waitForLine(/CONNECTION_CLOSED.*(End of file|reset by peer)/);
});
