import { expect, test } from 'vitest';
import { DhtWorld, fakeSwarm } from '../../support/dht-world.js';

const MINUTE = 60_000;
const hashOf = (number) => number.toString(16).padStart(8, '0').padStart(40, 'a');
const HASH = hashOf(1);

function search(dht, fields, hash = HASH) {
  const swarm = fakeSwarm(hash, fields);
  return Object.assign(swarm, { search: dht.source.search(swarm) });
}

/** The times at which a node's source starts look-ups, and for what. */
function watchLookups(world, { source }) {
  const started = [];
  const findPeers = source.findPeers.bind(source);
  source.findPeers = (request, nodes) => {
    started.push({
      at: world.scheduler.now(),
      hash: Buffer.from(request.hash, 'latin1').toString('hex'),
    });
    return findPeers(request, nodes);
  };
  return started;
}

test('a download that starts before its seed finds it, asking less and less often', async () => {
  const world = new DhtWorld();
  const nodes = await world.grow(12);
  const lookups = watchLookups(world, nodes[1]);
  const download = search(nodes[1]);
  await world.clock.advance(5 * MINUTE);
  const gaps = lookups.slice(1).map(({ at }, index) => (at - lookups[index].at) / 1000);
  [2, 4, 8, 16, 32, 60, 60].forEach((seconds, index) =>
    expect(gaps[index] - seconds).toSatisfy((late) => late >= 0 && late < 2),
  );

  search(nodes[2], { left: 0 });
  await world.clock.until(() => download.given.length > 0, 65_000);
  expect(download.source).toBe('dht');
  expect(download.given[0]).toEqual([`${nodes[2].address.host}:7000`]);
});

test('a seed is announced every 15 minutes, and is woken once for a leecher and never for a seed', async () => {
  const world = new DhtWorld();
  const nodes = await world.grow(5);
  search(nodes[1], { left: 0 });
  search(nodes[2], { starved: false });
  await world.clock.advance(5000);
  const lookups = watchLookups(world, nodes[3]);
  const seed = search(nodes[3], { left: 0 });
  await world.clock.advance(31 * MINUTE);
  expect(lookups).toHaveLength(3);
  expect(seed.given).toEqual([[`${nodes[2].address.host}:7000`]]);
  expect(seed.search.status()).toMatchObject([{ name: 'DHT', state: 'working', peers: 1 }]);
});

test('torrents wait without timers while there is no DHT, and start with its first node', async () => {
  const world = new DhtWorld();
  const first = await world.addNode();
  const lookups = watchLookups(world, first);
  const seed = search(first, { left: 0 });
  const stuck = search(first, {}, hashOf(2));
  await world.clock.advance(60 * MINUTE);
  expect(lookups).toEqual([]);
  expect(seed.search.status()).toMatchObject([{ state: 'idle', message: null, nextInMs: null }]);
  expect(stuck.search.status()).toMatchObject([
    { state: 'failed', message: 'dht.bootstrap names no node' },
  ]);

  const download = search(await world.addNode({ bootstrap: [first.address] }));
  await world.clock.until(() => download.given.length > 0, 2000);
});

test("a torrent's own nodes are a way in", async () => {
  const world = new DhtWorld();
  const nodes = await world.grow(4);
  search(nodes[1], { left: 0 });
  world.names['node.example'] = [nodes[2].address.host];
  const download = search(await world.addNode(), {
    nodes: [{ ...nodes[2].address, host: 'node.example' }],
  });
  await world.clock.until(() => download.given.length > 0, 5000);
});

test('thousands of seeds are paced, and neither a download nor a new seed waits behind them', async () => {
  const world = new DhtWorld();
  const [dht] = await world.grow(4, () => ({ perMinute: 120 }));
  const lookups = watchLookups(world, dht);
  for (let number = 10; number < 5000; number++) search(dht, { left: 0 }, hashOf(number));
  await world.clock.advance(MINUTE);
  expect(lookups.length).toSatisfy((count) => count >= 120 && count <= 131);
  expect(new Set(lookups.map(({ hash }) => hash)).size).toBe(lookups.length);

  lookups.length = 0;
  search(dht, {}, hashOf(1));
  search(dht, { left: 0 }, hashOf(2));
  await world.clock.advance(600);
  expect(lookups.map(({ hash }) => hash)).toEqual(expect.arrayContaining([hashOf(1), hashOf(2)]));
});

test.for([
  ['stops', (swarm) => swarm.search.stop()],
  ['proves private', (swarm) => (swarm.private = true)],
])('once a torrent %s, its hash is sent no more', async ([, end]) => {
  const world = new DhtWorld();
  const [dht] = await world.grow(12);
  const mentions = () =>
    world.log.filter(({ packet }) => packet.includes(Buffer.from(HASH, 'hex')));
  world.log = [];
  world.loss = 0.3;
  const swarm = search(dht);
  await world.clock.advance(100);
  await end(swarm);
  const before = mentions().length;
  await world.clock.advance(5 * MINUTE);
  expect(before).toBeGreaterThan(0);
  expect(mentions()).toHaveLength(before);
});
