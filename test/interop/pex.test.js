import { beforeEach, describe, expect, test } from 'vitest';
import { libtorrent } from '../support/clients/index.js';
import { assertSameTree, tempDir } from '../support/data.js';
import { needs } from '../support/needs.js';
import { formatAddress } from '../support/ports.js';
import { until } from '../support/process.js';
import { startService } from '../support/service.js';
import { makeTorrent, SINGLE_FILE } from './fixtures.js';

/** Or they would part from a peer that wants nothing of them. */
const settings = { close_redundant_connections: false };

describe.for(['127.0.0.1', '::1'])('PEX on %s', (host) => {
  beforeEach((context) => needs(context, 'libtorrent', ...(host === '::1' ? ['ipv6'] : [])));

  test('Boojum learns of the only seed from a libtorrent that has no data', async () => {
    const { file, dir, infoHash } = await makeTorrent(SINGLE_FILE);
    const seed = await libtorrent.seed(file, dir, { host, settings });
    const middle = { host, settings, peers: [seed.address], flags: ['upload_mode'], peerLog: true };
    const hub = await libtorrent.download(file, tempDir(), middle);
    // It tells a newcomer at once of the peers that it has, but of later ones only after a minute.
    await hub.child.waitForLine(/<== EXTENDED_HANDSHAKE/);
    const service = await startService();

    await service.add(file, { peers: hub.address, downLimit: 1000 });

    const listed = async () =>
      (await service.api('GET', `/torrents/${infoHash}/peers`)).find(
        ({ address }) => address === seed.address,
      );
    expect(await until('the seed', listed)).toMatchObject({
      source: 'pex',
    });
    await service.api('PATCH', `/torrents/${infoHash}`, { downLimit: 0 });
    await service.waitFor(infoHash, 'seeding');
    assertSameTree(service.dir, dir);
  });

  test('libtorrent learns of the only seed from a Boojum that has next to none', async () => {
    const [{ file, dir, infoHash }, out] = [await makeTorrent(SINGLE_FILE), tempDir()];
    const seed = await libtorrent.seed(file, dir, { host });
    const service = await startService();
    await service.add(file, { peers: seed.address, downLimit: 1000 });
    await service.waitFor(infoHash, ({ peers }) => peers === 1);
    const { networks } = await service.api('GET', '/session');

    const peers = [formatAddress(host, networks.find(({ network }) => network === 'ip').port)];
    await (await libtorrent.download(file, out, { host, peers, flags: [] })).finished();

    assertSameTree(out, dir);
    expect((await service.status(infoHash)).progress).toBeLessThan(0.5);
  });
});
