// Our host has an ordinary cable, `lan`, with the default route, and a second one, `vpn`. The far
// side can be reached by either, so a packet that took the wrong one would arrive, and be counted.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeEach, test } from 'vitest';
import { libtorrentClient } from '../support/clients/libtorrent-discovery.js';
import {
  confinedArgs,
  countPackets,
  openPorts,
  PEER_PORT,
  serviceOn,
} from '../support/confined.js';
import { assertSameTree, KiB, MiB, tempDir } from '../support/data.js';
import { anotherHost, cable, forward, ip, LAN, twoHosts, withFiles } from '../support/namespace.js';
import { needs } from '../support/needs.js';
import { until } from '../support/process.js';
import { makeTorrent } from './fixtures.js';

const NAME_SERVER = fileURLToPath(new URL('../support/name-server.js', import.meta.url));
const [NEAR, FAR, INTERNET] = ['10.78.0.1', '10.78.0.2', '10.79.0.1'];
const BOUND = { 'net.allow': `${LAN},10.78.0.0/15`, 'net.bind': 'vpn' };
const VPN_ROUTES = ['0.0.0.0/1', '128.0.0.0/1'].map((half) => `route add ${half} via ${FAR}`);

beforeEach((context) => needs(context, 'namespaces', 'libtorrent', 'nft', 'curl'));

async function setUp({ bytes = 100 * KiB } = {}) {
  const [[host, theirs], torrent] = await Promise.all([
    twoHosts(),
    makeTorrent({ cargo: bytes }, { trackers: [`udp://${INTERNET}:6969/announce`] }),
  ]);
  await ip(host, [`route add default via ${theirs.address}`]);
  const remote = await anotherHost(host, 3);
  await cable('wan', [theirs, '10.79.0.2/24'], [remote, `${INTERNET}/24`]);
  await Promise.all([forward(theirs), ip(remote, ['route add default via 10.79.0.2'])]);
  const nameServer = theirs.start(process.execPath, [NAME_SERVER, '0.0.0.0', INTERNET]);
  await nameServer.waitForLine('ready');
  const options = { inside: remote, host: INTERNET, nodes: [] };
  const startSeeder = (more) =>
    libtorrentClient([torrent.file], torrent.dir, { ...options, ...more });
  const seeder = await startSeeder();
  // The system's name server is the one on the ordinary cable.
  const ours = withFiles(host, { '/etc/resolv.conf': `nameserver ${theirs.address}\n` });
  return {
    ...{ ours, theirs, torrent, nameServer, seeder },
    async restartSeeder() {
      await seeder.child.stop('SIGKILL');
      await startSeeder({ address: seeder.address });
    },
    named: seeder.address.replace(INTERNET, 'seeder.example'),
    leaked: await countPackets(theirs, 'lan'),
    async connect(routes, address = NEAR) {
      await cable('vpn', [ours, `${address}/24`], [theirs, `${FAR}/24`]);
      await ip(ours, routes);
    },
  };
}

test.concurrent(
  'nothing is sent while the interface is away, at the start or later, and all goes on when it is back',
  async ({ expect }) => {
    const { ours, theirs, torrent, nameServer, named, restartSeeder, leaked, connect } =
      await setUp({ bytes: 2 * MiB });
    const set = { ...BOUND, 'net.dns': FAR, 'dht.bootstrap': named };
    const service = await serviceOn(ours, set);
    const path = `/torrents/${torrent.infoHash}`;
    const ports = async () =>
      (await openPorts(ours)).filter((each) => each.endsWith(`:${PEER_PORT}`));
    const listensAt = (host) =>
      expect.poll(ports).toEqual(['udp', 'tcp'].map((kind) => `${kind} ${host}:${PEER_PORT}`));
    await service.cli('add', torrent.file, '--peer', named);
    // At this rate the download is still going when the interface is taken away.
    await service.cli('options', 'cargo', '--down-limit', '8K');
    expect(await service.cli('why', 'cargo')).toContain('vpn (net.bind) is down or absent');

    await connect(VPN_ROUTES);
    await service.waitFor(path, ({ downloaded }) => downloaded > 0);
    await service.waitFor('/dht', ({ nodes }) => nodes > 0);
    await nameServer.waitForLine(`asked by ${NEAR}`);
    await listensAt(NEAR);

    await ip(ours, ['link delete vpn']);
    await service.network('down');
    // The seeder cannot know that its connection is dead, and may refuse us as a duplicate.
    await restartSeeder();
    await service.cli('reannounce', 'cargo');
    expect(await service.api(path)).toMatchObject({ state: 'downloading', peers: 0 });

    await service.cli('options', 'cargo', '--down-limit', 'none');
    await connect(VPN_ROUTES, '10.78.0.9');
    await service.complete(torrent);
    assertSameTree(service.dir, torrent.dir);
    await listensAt('10.78.0.9');
    const out = tempDir();
    const magnet = `magnet:?xt=urn:btih:${torrent.infoHash}&x.pe=10.78.0.9:${PEER_PORT}`;
    await (
      await libtorrentClient([magnet], out, { inside: theirs, host: FAR })
    ).finished(torrent.infoHash);
    await service.child.stop();
    expect(await leaked()).toBe(0);
  },
);

test.concurrent(
  'an interface that is up but not on the route is not used, until a rule routes its address',
  async ({ expect }) => {
    const { ours, torrent, seeder, leaked, connect } = await setUp();
    await connect([]);
    const set = { ...BOUND, 'net.bind': NEAR, 'dht.bootstrap': seeder.address };
    const service = await serviceOn(ours, set);

    await service.cli('add', torrent.file, '--peer', seeder.address);
    await service.waitFor(`/torrents/${torrent.infoHash}/why`, ({ reason }) =>
      reason.includes(`the route to ${INTERNET} is not through vpn`),
    );
    await ip(ours, [`route add default via ${FAR} table 7`, `rule add from ${NEAR} table 7`]);

    await service.complete(torrent);
    expect(await leaked()).toBe(0);

    // It keeps its address, so the system would now send from that by the other cable.
    await ip(ours, ['link set vpn down']);
    await service.network('down');
    const before = await leaked();
    await service.cli('reannounce', 'cargo');
    await service.child.stop();
    expect(await leaked()).toBe(before);
  },
);

test.concurrent(
  "the system's name server is not asked if it is on another interface, and without net.bind it is",
  async ({ expect }) => {
    const { ours, nameServer, leaked, connect } = await setUp();
    await connect(VPN_ROUTES);
    const get = async (set) => {
      const args = ['get', 'http://seeder.example:1/a.torrent', '-o', join(tempDir(), 'out')];
      return (await ours.start(process.execPath, confinedArgs(args, set)).waitForExit()).stderr;
    };

    expect(await get(BOUND)).toContain('no name server is reached through net.bind');
    expect(await leaked()).toBe(0);

    expect(await get({ ...BOUND, 'net.bind': '' })).toContain('connection refused');
    await until('the question', () => nameServer.stdout.includes(`asked by ${ours.address}`));
    expect(await leaked()).toBeGreaterThan(0);
  },
);
