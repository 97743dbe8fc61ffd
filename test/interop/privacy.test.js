// On a network of the test's own, a mistyped net.allow lets no packet leave the host.
import { expect, test } from 'vitest';
import { BOOJUM } from '../support/boojum.js';
import { countPackets, openPorts, PEER_PORT } from '../support/confined.js';
import { tempDir, writeTree } from '../support/data.js';
import { ip, LAN, twoHosts } from '../support/namespace.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';

test('trackers, DNS, the DHT, local discovery and port mapping wait for the mended line', async (context) => {
  needs(context, 'namespaces', 'nft');
  const [ours, theirs] = await twoHosts();
  await ip(ours, [`route add default via ${theirs.address}`]);
  const packets = await countPackets(theirs, 'lan');
  const netConfig = (sign) => `net.allow${sign}${LAN}\nnet.dns=${theirs.address}\n`;
  const home = writeTree(tempDir(), {
    'net.config': netConfig(': '),
    'dht.config': `dht.bootstrap=${theirs.address}:6881,node.test:6881\n`,
    'snark.config': `snark.port=${PEER_PORT}\nsnark.dir=${tempDir()}\n`,
  });
  const boojum = (...args) => ours.start(process.execPath, [BOOJUM, ...args, '--home', home]);
  const peerPorts = async () =>
    (await openPorts(ours)).filter((port) => port.endsWith(`:${PEER_PORT}`)).join();
  await boojum('start').waitForLine('http://');
  const hash = '1'.repeat(40);
  const trackers = `tr=udp://${theirs.address}:6969&tr=http://tracker.test/announce`;
  const link = `magnet:?xt=urn:btih:${hash}&${trackers}&x.pe=${theirs.address}:6881`;
  await boojum('add', link).waitForSuccess();

  const { stdout } = await boojum('why', hash).waitForSuccess();
  expect(stdout).toContain('net.config line 1 seems meant for net.allow');
  expect(await peerPorts()).not.toContain('0.0.0.0');
  expect(await packets()).toBe(0);

  writeTree(home, { 'net.config': netConfig('=') });
  await until('packets to leave', async () => (await packets()) > 0);
  await until('the peer port to open', async () => (await peerPorts()).includes('0.0.0.0'));

  writeTree(home, { 'net.config': netConfig(' ') });
  await until('the peer port to close', async () => !(await peerPorts()).includes('0.0.0.0'));
  const sent = await packets();
  await boojum('add', link.replace(hash, '2'.repeat(40))).waitForSuccess();
  await boojum('stop').waitForSuccess();
  expect(await packets()).toBe(sent);
});
