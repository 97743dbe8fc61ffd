import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { i2pFormat } from '../../../plugins/dht/i2p-format.ts';
import { IPV4, IPV6 } from '../../../plugins/dht/ip-formats.ts';
import {
  compareDistance,
  idBytes,
  randomId,
  randomIdSharing,
} from '../../../plugins/dht/kademlia/id.ts';
import { b32Name } from '../../../plugins/i2p/api/index.ts';
import { encodeCompactPeers, formatAddress, ipAddress } from '../../../plugins/snark/api/index.ts';
import { DhtWorld } from '../../support/dht-world.js';

const HASH = 'mnopqrstuvwxyz123456';
const holds = (dht) => dht.node.status().storedPeers > 0;
const nearest = (nodes) => nodes.toSorted((a, b) => compareDistance(HASH, a.node.id, b.node.id));
const names = (nodes) => nodes.map(({ address }) => formatAddress(address)).sort();
const compact = (address) => encodeCompactPeers([address], 4);

async function assertFinds(world, seeder, seeker, host = seeder.address.host) {
  await world.settle(world.findPeers(seeder, HASH, { port: 7000 }));
  const { found } = await world.settle(world.findPeers(seeker, HASH));
  expect(found).toContain(formatAddress({ host, port: 7000 }));
}

describe('look-ups', () => {
  test('an announce lands on the eight nodes nearest the hash, and its sender is not told of itself', async () => {
    const world = new DhtWorld();
    const nodes = nearest(await world.grow(40));
    await assertFinds(world, nodes.at(-1), nodes.at(-2));
    expect(names(nodes.filter(holds))).toEqual(names(nodes.slice(0, 8)));
    const again = await world.settle(world.findPeers(nodes.at(-1), HASH, { port: 7000 }));
    expect(again).toMatchObject({ found: [], stored: 8 });
  });

  test('nodes that choose ids beside a hash cannot keep an announce to themselves', async () => {
    const world = new DhtWorld();
    const honest = nearest(await world.grow(20));
    for (let count = 0; count < 10; count++) {
      const bootstrap = [honest[0].address];
      const sybil = await world.addNode({
        bootstrap,
        id: randomIdSharing(HASH, 100, world.random),
      });
      sybil.node.votes.add = () => false;
    }
    await world.clock.advance(5000);
    await world.settle(world.findPeers(honest.at(-1), HASH, { port: 7000 }));
    expect(honest.filter(holds).length).toBeGreaterThanOrEqual(8);
  });

  test('liars that always know nearer nodes cannot lead a look-up on for ever', async () => {
    const world = new DhtWorld();
    const dht = await world.addNode();
    let asked = 0;
    const liar = (bits) => {
      const id = idBytes(randomIdSharing(HASH, Math.min(bits, 159), world.random));
      const answer = ({ q }) => {
        if (Buffer.from(q).toString() !== 'get_peers') return { id };
        asked++;
        return { id, nodes: Buffer.concat([liar(bits + 1).packed, liar(bits + 1).packed]) };
      };
      const { address } = world.puppet({ answer });
      return { address, packed: Buffer.concat([id, compact(address)]) };
    };
    dht.introduce(liar(0).address);
    await world.clock.advance(1000);
    await world.settle(world.findPeers(dht, HASH));
    expect(asked).toBe(150);
  });

  test('a node on the internet cannot point us at this machine or its network', async () => {
    const world = new DhtWorld();
    const dht = await world.addNode();
    const hosts = ['127.0.0.1', '192.168.0.1', '0.0.0.0', '224.0.0.1', '21.0.0.9'];
    const values = hosts.map((host) => compact(ipAddress(host, 53)));
    const nodes = Buffer.concat(
      values.flatMap((value) => [idBytes(randomId(world.random)), value]),
    );
    const stranger = world.puppet({ answer: () => ({ id: HASH, nodes, values }) });
    world.log = [];
    dht.introduce(stranger.address);
    await world.clock.advance(500);
    const { found } = await world.settle(world.findPeers(dht, HASH));
    expect(found).toEqual(['21.0.0.9:53']);
    const reached = world.log.filter(({ to }) => to.port === 53).map(({ to }) => to.host);
    expect(new Set(reached)).toEqual(new Set(['21.0.0.9']));
  });
});

describe('joining', () => {
  test('nodes on one loopback address form a DHT, though the bootstrap node comes last', async () => {
    const world = new DhtWorld();
    const at = (port) => ({ address: ipAddress('127.0.0.1', port), id: randomId(world.random) });
    const nodes = [];
    for (let port = 2; port <= 14; port++)
      nodes.push(await world.addNode({ ...at(port), bootstrap: [at(1).address] }));
    await world.clock.advance(20_000);
    expect(nodes[0].failure).toBe('no node of dht.bootstrap answers');
    await world.addNode(at(1));
    await world.clock.until(() => nodes.every(({ size }) => size >= 8), 40_000);
    await assertFinds(world, nodes[0], nodes[1]);
  });

  test('a node takes a secure id once enough others agree on its address', async () => {
    const world = new DhtWorld();
    const [first] = await world.grow(10);
    const dht = await world.addNode({ id: randomId(world.random), bootstrap: [first.address] });
    await world.clock.advance(5000);
    expect(dht.node.status().externalHost).toBe(dht.address.host);
    expect(IPV4.isSecure(dht.node.id, dht.address)).toBe(true);
    expect(dht.size).toBeGreaterThanOrEqual(8);
    for (let count = 0; count < 5; count++)
      dht.node.votes.add(`liar ${count}`, ipAddress('21.0.0.1', 1));
    expect(dht.node.status().externalHost).toBe(dht.address.host);
  });

  test('a public router leads to other nodes, and stays out of the table', async () => {
    const world = new DhtWorld();
    const [router, ...others] = await world.grow(4);
    world.names['router.bittorrent.com'] = [router.address.host];
    const dht = await world.addNode({ bootstrap: [ipAddress('router.bittorrent.com', 6881)] });
    await world.clock.advance(5000);
    expect(names(dht.node.table.entries())).toEqual(names(others));
  });

  test('the IPv6 table fills through an IPv4 bootstrap node', async () => {
    const world = new DhtWorld();
    const v6 = (index) => ipAddress(`2a00:${index + 1}::1`, 6881);
    const [bridge] = await world.grow(1, () => ({ formats: [IPV4, IPV6], also: [v6(0)] }));
    const seeder = await world.addNode({ formats: [IPV6], address: v6(1), bootstrap: [v6(0)] });
    await world.clock.advance(2000);
    const seeker = await world.addNode({
      formats: [IPV4, IPV6],
      also: [v6(2)],
      bootstrap: [bridge.address],
    });
    await world.clock.advance(2000);
    expect(seeker.kademlia.nodes.map(({ table }) => table.size)).toEqual([1, 2]);
    await assertFinds(world, seeder, seeker);
  });

  test('upkeep sheds nodes that have gone, and a node comes back from an outage by itself', async () => {
    const world = new DhtWorld();
    const nodes = await world.grow(12);
    const gone = nodes.splice(0, 4);
    for (const dht of gone) await dht.stop();
    await world.clock.advance(18 * 60_000);
    const [dht] = nodes;
    expect(names(dht.node.table.closest(HASH, 99))).toEqual(names(nodes.slice(1)));

    world.loss = 1;
    await world.clock.until(() => dht.size === 0, 30 * 60_000, 10_000);
    world.loss = 0;
    await world.clock.until(() => dht.size === 7, 2 * 60_000, 1000);
  });

  test('the same code runs with the 54-byte nodes of I2P', async () => {
    const world = new DhtWorld();
    const nodes = await world.grow(20, (index) => {
      const host = b32Name(createHash('sha256').update(`${index}`).digest());
      return { formats: [i2pFormat('i2p', host)], address: { network: 'i2p', host, port: 6881 } };
    });
    await world.settle(world.findPeers(nodes[3], HASH, { port: 6881 }));
    const { found } = await world.settle(world.findPeers(nodes[9], HASH));
    expect(found).toEqual([nodes[3].address.host]);
  });
});
