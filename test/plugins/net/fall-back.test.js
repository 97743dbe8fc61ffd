import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dialWithFallBack } from '../../../plugins/net/fall-back.ts';
import { fakeTime } from '../../support/fake-clock.js';

/** Each plan is `[outcome, ms]`. Its attempt ignores the signal, as if it had come too late. */
async function race(plans, abortAtMs) {
  const { clock, scheduler } = fakeTime();
  const [call, started, open] = [new AbortController(), [], new Set()];
  const attempts = plans.map(([outcome, ms], index) => (signal) => {
    started.push({ at: clock.now(), signal });
    return new Promise((resolve, reject) => {
      const connection = { index, close: () => open.delete(connection) };
      scheduler.after(ms, () => {
        if (outcome === 'connects') resolve(open.add(connection) && connection);
        else reject(Object.assign(new Error(`${outcome} ${index}`), { code: outcome }));
      });
    });
  });
  if (abortAtMs) scheduler.after(abortAtMs, () => call.abort(new Error('called off')));
  const result = dialWithFallBack(attempts, scheduler, call.signal).then(
    (connection) => ({ connection, at: clock.now() }),
    ({ message }) => ({ message, at: clock.now() }),
  );
  await clock.advance(60_000);
  return { ...(await result), started, open: [...open] };
}

test('exactly the connection that it gives stays open, and the other attempts are called off', async () => {
  const plan = fc.tuple(fc.constantFrom('connects', 'ECONNREFUSED', 'ETIMEDOUT'), fc.nat(2000));
  await fc.assert(
    fc.asyncProperty(
      fc.array(plan, { minLength: 1, maxLength: 3 }),
      fc.option(fc.nat(2000)),
      async (plans, abortAtMs) => {
        const { connection, started, open } = await race(plans, abortAtMs);
        expect(open).toEqual(connection ? [connection] : []);
        started.forEach(({ signal }, index) => {
          expect(signal.aborted).toBe(index !== connection?.index);
        });
      },
    ),
  );
});

test.for([
  ['is not needed by a quick peer', 'connects', 200, [0], 0],
  ['starts at once after a refusal', 'ECONNREFUSED', 20, [0, 20], 1],
  ['starts after 250 ms of silence', 'ETIMEDOUT', 9000, [0, 250], 1],
  ['may still lose to a slow first', 'connects', 280, [0, 250], 0],
])('the second protocol %s', async ([, outcome, ms, starts, winner]) => {
  const { connection, started } = await race([
    [outcome, ms],
    ['connects', 100],
  ]);
  expect([started.map(({ at }) => at), connection.index]).toEqual([starts, winner]);
});

test('a third protocol starts once the second has had its head start', async () => {
  const silent = ['ETIMEDOUT', 9000];
  const { connection, started } = await race([silent, silent, ['connects', 100]]);
  expect([started.map(({ at }) => at), connection.index]).toEqual([[0, 250, 500], 2]);
});

test('a host that refuses is not waited for long, and the refusal is the reason', async () => {
  const plans = [
    ['ECONNREFUSED', 20],
    ['ETIMEDOUT', 7500],
  ];
  expect(await race(plans)).toMatchObject({ message: 'ECONNREFUSED 0', at: 1220 });
});
