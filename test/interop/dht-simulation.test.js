import { expect, test } from 'vitest';
import { shuffle } from '../../core/api/index.ts';
import { randomId } from '../../plugins/dht/kademlia/id.ts';
import { DhtWorld } from '../support/dht-world.js';
import { PATIENCE_MS } from '../support/patience.js';

const NODES = 2000;
const TORRENTS = 100;
const LOOKUPS = 500;
/** It computes for most of a minute, and for several on a busy machine. */
const LIMIT_MS = 10 * PATIENCE_MS;

test(
  '2,000 nodes, with 20% loss and 30% of them gone, find a peer in 99% of look-ups',
  async () => {
    const world = new DhtWorld(Number(process.env.SEED ?? 1876));
    const anyOf = (list) => list[Math.floor(world.random() * list.length)];
    world.loss = 0.2;

    // Each joins by the protocol alone, knowing only two nodes that came before it.
    const nodes = [await world.addNode()];
    while (nodes.length < NODES) {
      const earlier = [...nodes];
      for (let left = Math.ceil(earlier.length / 2); left > 0 && nodes.length < NODES; left--) {
        const bootstrap = [anyOf(earlier).address, anyOf(earlier).address];
        nodes.push(await world.addNode({ bootstrap }));
      }
      await world.clock.advance(1000);
    }
    await world.clock.advance(3000);

    const torrents = Array.from({ length: TORRENTS }, (_, index) => ({
      hash: randomId(world.random),
      seeder: anyOf(nodes),
      port: 10_000 + index,
    }));
    await world.settle(
      Promise.all(
        torrents.map(({ seeder, hash, port }) => world.findPeers(seeder, hash, { port })),
      ),
    );

    // They leave with what they stored, and the look-ups start before any table has caught up.
    const gone = shuffle(nodes, world.random).splice(0, NODES * 0.3);
    await Promise.all(gone.map((dht) => dht.stop()));
    let [successes, ended] = [0, 0];
    for (let index = 0; index < LOOKUPS; index++) {
      const { hash, seeder, port } = torrents[index % TORRENTS];
      const isSeeder = (peer) => peer.host === seeder.address.host && peer.port === port;
      const found = (peers) => (successes += peers.filter(isSeeder).length);
      const request = { hash, port: 0, seed: false, wanted: () => true, found };
      anyOf(nodes)
        .findPeers(request, [])
        .then(() => ended++);
    }
    // Running 1,400 nodes is dear, so it stops as soon as the outcome is certain.
    await world.clock.until(() => ended === LOOKUPS || successes / LOOKUPS >= 0.99, 120_000);

    expect(successes / LOOKUPS).toBeGreaterThanOrEqual(0.99);
  },
  LIMIT_MS,
);
