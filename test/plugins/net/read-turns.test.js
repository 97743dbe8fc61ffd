import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ReadTurns } from '../../../plugins/net/tcp/read-turns.ts';
import { KiB } from '../../support/data.js';

test('past the budget of a turn, bulk readers wait and go on in order, a few each turn', async () => {
  const turns = new ReadTurns();
  const resumed = [];
  const waits = (id, bytes) => turns.mustWait({ proceed: () => resumed.push(id) }, bytes);
  const waiting = [...Array(28).keys()].filter((id) => waits(id, 256 * KiB));
  expect([waiting[0], waiting.length, waits('requests', KiB)]).toEqual([8, 20, false]);

  await nextTurn();
  expect(resumed).toEqual(waiting.slice(0, 8));
  expect(waits('fresh', 256 * KiB)).toBe(false);
  await expect.poll(() => resumed).toEqual(waiting);
});
