import { expect, test, vi } from 'vitest';
import { Ticker } from '../../../../plugins/snark/session/ticker.ts';
import { newRecord } from '../../../../plugins/snark/torrent/record.ts';

/** Idle seeds, of which each would reach a ratio goal once there is one. */
function library(count) {
  const inOrder = Array.from({ length: count }, () => {
    const record = newRecord({ fileCount: 1, seedingSince: 0, uploaded: 5 });
    const state = { running: true };
    const runner = { record, ...state, swarm: { lastTransferAt: 0 }, change: vi.fn() };
    return { record, runner, maintenance: { isInspectionDue: () => false }, reachGoal: vi.fn() };
  });
  const registry = { inOrder, busy: new Set(), takeChanged: vi.fn(() => false) };
  const preferences = {
    queue: { seeds: 0, stalledMs: 1 },
    goal: (_, key) => Number(key === 'seedRatio'),
  };
  const called = (mock) => inOrder.filter((each) => mock(each).mock.calls.length > 0).length;
  return { registry, ticker: new Ticker(registry, preferences), called };
}

test('after a start, every seed begins to announce, five hundred a second', async () => {
  const { registry, ticker, called } = library(1200);
  ticker.startSearches(registry.inOrder);
  for (const expected of [500, 1000, 1200]) {
    expect(called(({ runner }) => runner.change)).toBe(expected);
    await ticker.tick(0, 0);
  }
});

test('thousands of idle torrents are swept every few seconds, and at once after a change', async () => {
  const { registry, ticker } = library(3000);
  const { reachGoal } = registry.inOrder.at(-1);
  for (const sweeps of [0, 0, 1, 1]) {
    await ticker.tick(0, 0);
    expect(reachGoal).toHaveBeenCalledTimes(sweeps);
  }
  registry.takeChanged.mockReturnValueOnce(true);
  await ticker.tick(0, 0);
  expect(reachGoal).toHaveBeenCalledTimes(2);
});
