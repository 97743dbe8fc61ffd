import { expect, test } from 'vitest';
import { World } from '../../../support/sim/world.js';
import { makeTorrent } from '../../../support/torrents.js';

const SECOND = 1000;

test('a disk error that may pass is retried at twice the wait, up to ten minutes', async () => {
  const world = new World(makeTorrent([['a', 100_000]]));
  const seed = await world.node({ pieces: 'all' });
  const node = await world.node({ peers: [seed], paused: true });
  const { runner } = node.torrent;
  const tries = [];
  let error = Object.assign(new Error('input/output error'), { code: 'EIO' });
  node.storage.prepare = async () => {
    tries.push(world.scheduler.now());
    if (error) throw error;
  };
  // Opening the data looks at real paths, which the fake clock must not run ahead of.
  const pass = async (seconds) => {
    for (let second = 0; second < seconds; second++) {
      await world.clock.advance(SECOND);
      await runner.settled();
    }
  };
  await node.torrent.resume();
  await pass(2000);
  expect(node.torrent.status().state).toBe('error');
  const waits = tries.slice(2).map((at, index) => (at - tries[index + 1]) / SECOND);
  // A stopped torrent is looked at every six seconds, so each wait is rounded up to that.
  expect(waits).toEqual([5, 10, 20, 40, 80, 160, 320, 600, 600].map((s) => 6 * Math.ceil(s / 6)));

  error = undefined;
  await pass(620);
  expect(node.isWhole()).toBe(true);
});
