import { expect, test } from 'vitest';
import { World } from '../../../support/sim/world.js';
import { makeTorrent } from '../../../support/torrents.js';

const SECOND = 1000;

test('a disk error that may pass is retried at twice the wait, up to ten minutes', async () => {
  const world = new World(makeTorrent([['a', 100_000]]));
  const seed = await world.node({ pieces: 'all' });
  const node = await world.node({ peers: [seed], paused: true });
  const tries = [];
  let error = Object.assign(new Error('input/output error'), { code: 'EIO' });
  node.storage.prepare = async () => {
    tries.push(world.scheduler.now());
    if (error) throw error;
  };
  await node.torrent.resume();
  await world.clock.advance(2000 * SECOND);
  expect(node.torrent.status().state).toBe('error');
  const waits = tries.slice(2).map((at, index) => (at - tries[index + 1]) / SECOND);
  // A stopped torrent is looked at every six seconds, so each wait is rounded up to that.
  expect(waits).toEqual([5, 10, 20, 40, 80, 160, 320, 600, 600].map((s) => 6 * Math.ceil(s / 6)));

  error = undefined;
  await world.clock.advance(620 * SECOND);
  expect(node.isWhole()).toBe(true);
});
