// An installed plugin that adds an overlay network, whose hosts NAME.ov are ports on loopback.
import { expect, test } from 'vitest';
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { configText } from '../support/packages.js';
import { httpServer } from '../support/servers.js';
import { startService } from '../support/service.js';

const MODULE = `
  import { once } from 'node:events';
  import { connect } from 'node:net';
  import { ContainerModule, streamConnection, Transport } from 'boojum/api';

  async function openStream({ port }) {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return socket;
  }
  const listen = async () => ({ port: 1, dispose() {} });
  const refuse = () => Promise.reject(new Error('it has no datagrams'));

  export default new ContainerModule(({ bind }) => {
    bind(Transport).toConstantValue({
      network: 'ov',
      ownsHost: (host) => host.endsWith('.ov'),
      resolve: async (name) => [name],
      dial: async (address) => streamConnection(await openStream(address), address, 'ov'),
      ...{ openStream, listen, listenStreams: listen, openDatagrams: refuse, bindDatagrams: refuse },
    });
  });`;

test('its torrents are refused while it is stopped, and download through it when it runs', async () => {
  const service = await startService();
  const config = { name: 'ov', version: '1', module: 'module.mjs', overlay: 'ov, .ov' };
  const dir = writeTree(tempDir(), { 'plugin.config': configText(config), 'module.mjs': MODULE });
  await service.cli('plugin', 'install', '--unsigned', dir);
  expect((await service.run(['add', '--help'])).stdout).toMatch(/"i2p",\s+"ov",\s+"both"/);
  await service.cli('plugin', 'stop', 'ov');

  const [, seederPort] = (await namedTorrent('film').seed()).address.split(':');
  const tracker = await httpServer(
    () => `d8:intervali60e5:peersld2:ip4:a.ov4:porti${seederPort}eeee`,
  );
  const announce = `http://tracker.ov:${tracker.port}/announce`;
  const torrent = namedTorrent('film', undefined, { announce });
  await expect(service.add(torrent.bytes)).rejects.toThrow('no running plugin reaches the ov');

  await service.cli('plugin', 'start', 'ov');
  expect(await service.add(torrent.bytes)).toMatchObject({ network: 'ov' });
  await service.waitFor(torrent.infoHash, 'seeding');

  await service.cli('plugin', 'remove', 'ov');
  expect((await service.api('GET', '/declarations')).networks).toEqual(['ip', 'i2p', 'both']);
});
