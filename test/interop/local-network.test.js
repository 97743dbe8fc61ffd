import { fileURLToPath } from 'node:url';
import { beforeEach, describe, expect, test } from 'vitest';
import { BOOJUM } from '../support/boojum.js';
import { libtorrentClient } from '../support/clients/libtorrent-discovery.js';
import { assertSameTree, tempDir, writeTree } from '../support/data.js';
import { LAN, recordTraffic, tcpStreams, twoHosts } from '../support/namespace.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { makeTorrent, SINGLE_FILE } from './fixtures.js';

const EAGER_PEER = fileURLToPath(new URL('../support/eager-peer.js', import.meta.url));
const PORT = 6881;

beforeEach((context) => needs(context, 'libtorrent', 'namespaces'));

/** Gives a function that starts `boojum ...args` on a host, always with one home folder. */
function boojumOn(host, { allow = LAN, bootstrap = 'none' } = {}) {
  const home = writeTree(tempDir(), {
    'net.config': `net.allow=${allow}\n`,
    'dht.config': `dht.bootstrap=${bootstrap}\n`,
    'snark.config': `snark.port=${PORT}\nsnark.dir=${tempDir()}\n`,
  });
  return (...args) => host.start(process.execPath, [BOOJUM, ...args, '--home', home]);
}

describe.for(['address', 'address6'])('local discovery, by %s', (family) => {
  test('Boojum hears libtorrent, and downloads from it', async () => {
    const [[ours, theirs], torrent, out] = [
      await twoHosts(),
      await makeTorrent(SINGLE_FILE),
      tempDir(),
    ];
    const traffic = await recordTraffic(ours);
    const get = boojumOn(ours)('get', torrent.file, '-o', out);
    // Our announce is over before libtorrent starts, so only its own can bring the two together.
    await until('our announce', () => traffic.packets().some(({ to }) => to.endsWith(':6771')));

    await libtorrentClient([torrent.file], torrent.dir, {
      inside: theirs,
      host: theirs[family],
      lsd: true,
    });

    await get.waitForSuccess({ timeoutMs: 45_000 });
    assertSameTree(out, torrent.dir);
  });

  test('libtorrent hears Boojum, and downloads from it', async () => {
    const [[ours, theirs], torrent, out] = [
      await twoHosts(),
      await makeTorrent(SINGLE_FILE),
      tempDir(),
    ];
    const options = { inside: theirs, host: theirs[family], lsd: true };
    const downloader = await libtorrentClient([torrent.file], out, options);

    boojumOn(ours)('get', torrent.file, '-o', torrent.dir, '--seed');

    await downloader.child.waitForLine('heard a neighbour');
    await downloader.finished(torrent.infoHash);
    assertSameTree(out, torrent.dir);
  });
});

/** The messages that follow a peer's handshake. */
function wireMessages(bytes) {
  const messages = [];
  for (let at = 68; at + 4 <= bytes.length; at += 4 + bytes.readUInt32BE(at)) {
    messages.push(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at)));
  }
  return messages;
}

/** What a recording shows of one torrent. */
function traces(packets, { infoHash }, ourHost) {
  const hash = Buffer.from(infoHash, 'hex');
  const datagrams = packets.filter(
    ({ protocol, payload }) =>
      protocol === 'udp' &&
      (payload.includes(hash) || payload.toString('latin1').toLowerCase().includes(infoHash)),
  );
  const ours = ({ from }) => from.startsWith(`${ourHost}:`);
  const sent = (text) => datagrams.some((packet) => ours(packet) && packet.payload.includes(text));
  const streams = tcpStreams(packets).filter(
    (stream) => ours(stream) && hash.equals(stream.bytes.subarray(28, 48)),
  );
  const messages = streams.flatMap(({ bytes }) => wireMessages(bytes));
  const extended = messages.filter(([type]) => type === 20);
  return {
    connections: streams.length >= 3,
    data: messages.some(([type]) => type === 7),
    inAnyDatagram: datagrams.length > 0,
    dhtLookup: sent('get_peers'),
    dhtAnnounce: sent('announce_peer'),
    lsd: sent('BT-SEARCH'),
    portMessage: messages.some(([type]) => type === 9),
    pexOffered: extended.some((message) => message[1] === 0 && message.includes('ut_pex')),
    pexSent: extended.some((message) => message[1] !== 0 && message.includes('5:added')),
  };
}

test("a recording shows a private torrent's hash in no DHT or LSD packet, and no PEX on its connections", async () => {
  const [ours, theirs] = await twoHosts();
  const secret = await makeTorrent({ 'secret.bin': 20_000 }, { private: true });
  const open = await makeTorrent({ 'open.bin': 20_000 });
  const traffic = await recordTraffic(ours);
  const peer = await libtorrentClient([secret.file, open.file], tempDir(), {
    inside: theirs,
    nodes: [],
    lsd: true,
  });
  const boojum = boojumOn(ours, { bootstrap: peer.address });
  const service = boojum('start');
  await service.waitForLine('http://');

  // The private one goes first each time, so it has had longer than the control to give itself away.
  for (const { file, dir, infoHash } of [secret, open]) {
    await boojum('add', file, '-o', dir, '--peer', peer.address).waitForSuccess();
    await peer.finished(infoHash);
    await boojum('reannounce', infoHash).waitForSuccess();
  }
  theirs.start(process.execPath, [EAGER_PEER, ours.address, PORT, secret.infoHash, open.infoHash]);
  const seen = (torrent) => traces(traffic.packets(), torrent, ours.address);
  await expect
    .poll(() => Object.entries(seen(open)).filter(([, found]) => !found), {
      interval: 200,
    })
    .toEqual([]);
  await service.stop();

  expect(seen(secret)).toEqual({
    connections: true,
    data: true,
    inAnyDatagram: false,
    dhtLookup: false,
    dhtAnnounce: false,
    lsd: false,
    portMessage: false,
    pexOffered: false,
    pexSent: false,
  });
});
