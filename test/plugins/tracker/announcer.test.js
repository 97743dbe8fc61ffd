import { describe, expect, test } from 'vitest';
import { Announcer } from '../../../plugins/tracker/announcer.ts';
import { AT_ONCE, TrackerQueues } from '../../../plugins/tracker/request-queue.ts';
import { fakeTime, recordingLog, seededRandom } from '../../support/fake-clock.js';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** `modes` maps a tracker's name to 'down' or 'silent', and can be changed on the way. */
async function announcing(tiers, { modes = {}, reply, allTiers = false, ...overrides } = {}) {
  const { clock, scheduler } = fakeTime();
  const calls = [];
  const [running, busiest] = [{}, {}];
  const swarm = {
    trackers: tiers.map((tier) => tier.map((name) => `http://${name}/announce`)),
    left: 0,
    starved: false,
    drops: 0,
    progress: () => ({ uploaded: 0, downloaded: 0, left: swarm.left }),
    addPeers() {},
    dropPeers: () => swarm.drops++,
    ...overrides,
  };
  async function announce({ url, signal }, { event, left, port }) {
    const name = new URL(url).host;
    signal.throwIfAborted();
    calls.push({ name, event, left, port, at: clock.now() });
    running[name] = (running[name] ?? 0) + 1;
    busiest[name] = Math.max(busiest[name] ?? 0, running[name]);
    await new Promise((resolve, reject) => {
      signal.addEventListener('abort', reject);
      scheduler.after(modes[name] === 'silent' ? 30 * SECOND : 10, resolve);
    }).finally(() => running[name]--);
    if (modes[name]) throw new Error(`it is ${modes[name]}`);
    return { peers: [], intervalSeconds: 600, minIntervalSeconds: null, warning: null, ...reply };
  }
  const services = {
    client: { announce },
    queues: new TrackerQueues(scheduler),
    scheduler,
    log: recordingLog(),
    random: seededRandom(1),
    allTiers,
  };
  const announcer = new Announcer(swarm, services);
  await clock.advance(SECOND);
  return {
    announcer,
    swarm,
    clock,
    modes,
    calls,
    /** Starts more torrents like the first, but for `changes`. */
    crowd: (count, changes) =>
      Array.from({ length: count }, () => new Announcer({ ...swarm, ...changes }, services)),
    busiest,
    /** What was sent since the last time of asking. */
    sent: () => calls.splice(0).map(({ name, event }) => `${name} ${event}`),
    async stop() {
      let stopped = false;
      announcer.stop().then(() => (stopped = true));
      await clock.until(() => stopped, 2100);
    },
  };
}

test('a download says started, completed once, and stopped', async () => {
  const { announcer, swarm, clock, sent, stop } = await announcing([['a']], { left: 5 });
  await clock.advance(11 * MINUTE);
  swarm.left = 0;
  announcer.completed();
  await clock.advance(11 * MINUTE);
  await stop();
  await clock.advance(60 * MINUTE);
  expect(sent()).toEqual(['a started', 'a none', 'a completed', 'a none', 'a stopped']);
});

test('a seed never says completed, and a tracker that never answered hears no goodbye', async () => {
  const { sent, stop } = await announcing([['a'], ['b']], { modes: { a: 'down' } });
  await stop();
  expect(sent()).toEqual(['a started', 'b started', 'b stopped']);
});

test('stopping right after the last piece still says completed, once', async () => {
  const { announcer, sent, stop } = await announcing([['a']], { left: 5 });
  announcer.completed();
  await stop();
  expect(sent()).toEqual(['a started', 'a completed', 'a stopped']);
});

test('`stopped` names the port that was announced, though it has closed since', async () => {
  const { swarm, calls, stop } = await announcing([['a']], { port: 6881 });
  swarm.port = 0;
  await stop();
  expect(calls.at(-1)).toMatchObject({ event: 'stopped', port: 6881 });
});

test('stopping does not wait long for a dead tracker', async () => {
  const { modes, sent, stop } = await announcing([['a']]);
  modes.a = 'silent';
  await stop();
  expect(sent()).toEqual(['a started', 'a stopped']);
});

test('a failing tracker is retried ever more slowly, and its words are shown', async () => {
  const { announcer, clock, calls } = await announcing([['a']], { modes: { a: 'down' } });
  await clock.advance(300 * MINUTE);
  const gaps = calls.slice(1).map(({ at }, index) => at - calls[index].at);
  gaps.slice(1, 10).forEach((gap, index) => expect(gap).toBeGreaterThan(1.5 * gaps[index]));
  expect(Math.max(...gaps)).toBeLessThanOrEqual(76 * MINUTE);
  expect(announcer.status()).toMatchObject([{ state: 'failed', message: 'it is down' }]);
});

test('BEP 12: the one that works moves to the front of its tier, and backups are left alone', async () => {
  const { clock, calls, sent } = await announcing([['a', 'b', 'c'], ['backup']], {
    modes: { a: 'down', b: 'down' },
  });
  expect(calls.at(-1).name).toBe('c');
  sent();
  await clock.advance(25 * MINUTE);
  expect(sent()).toEqual(['c none', 'c none']);
});

test('a silent tracker holds up the next tier for 3 s only', async () => {
  const { clock, calls } = await announcing([['a'], ['b']], { modes: { a: 'silent' } });
  await clock.advance(5 * SECOND);
  expect(calls.map(({ name, at }) => [name, at])).toEqual([
    ['a', 0],
    ['b', 3000],
  ]);
});

test('a starved download tries the next tier, and asks early but not before the minimum', async () => {
  const { clock, calls } = await announcing([['a'], ['b']], {
    left: 5,
    starved: true,
    reply: { minIntervalSeconds: 100 },
  });
  await clock.advance(102 * SECOND);
  expect(calls.map(({ name, at }) => [name, Math.floor(at / SECOND)])).toEqual([
    ['a', 0],
    ['b', 3],
    ['a', 100],
  ]);
});

test('allTiers announces to one tracker in each tier', async () => {
  const { sent } = await announcing([['a'], ['b', 'c']], { allTiers: true });
  expect(sent()).toEqual(['a started', expect.stringMatching(/^[bc] started/)]);
});

test('an absurd interval is kept within reason', async () => {
  const { clock, calls } = await announcing([['a']], { reply: { intervalSeconds: 1 } });
  await clock.advance(MINUTE);
  expect(calls.length).toBeLessThanOrEqual(13);
});

test('BEP 27: one tracker at a time, until it fails, and its peers go with it', async () => {
  const { swarm, clock, modes, sent } = await announcing([['a'], ['b']], {
    private: true,
    starved: true,
    allTiers: true,
  });
  await clock.advance(10 * SECOND);
  expect([sent(), swarm.drops]).toEqual([['a started'], 0]);
  swarm.starved = false;
  modes.a = 'down';
  await clock.advance(11 * MINUTE);
  expect([sent().includes('b started'), swarm.drops]).toEqual([true, 1]);
  delete modes.a;
  await clock.advance(30 * MINUTE);
  expect([new Set(sent()), swarm.drops]).toEqual([new Set(['b none']), 1]);
});

test('a URL that can never work says why, and is not tried', async () => {
  const { announcer, sent } = await announcing([], {
    trackers: [['wss://a/'], ['junk'], ['http://b/']],
  });
  expect(sent()).toEqual(['b started']);
  expect(announcer.status().map(({ message }) => message)).toEqual([
    expect.stringContaining('only http'),
    'its URL is malformed',
    null,
  ]);
});

test('refresh asks now, also a tracker that is waiting out a failure, but not a backup', async () => {
  const { announcer, clock, sent } = await announcing([['a'], ['b'], ['c']], {
    modes: { a: 'down' },
  });
  sent();
  announcer.refresh();
  announcer.refresh();
  await clock.advance(SECOND);
  expect(sent()).toEqual(['a started', 'b none']);
});

test.each([
  [0, 0, false],
  [0, 1, true],
  [0, null, true],
  [5, 0, true],
])(
  'with %i bytes left and %s leechers, peers are handed on: %s',
  async (left, leechers, wanted) => {
    let added = false;
    await announcing([['a']], { left, reply: { leechers }, addPeers: () => (added = true) });
    expect(added).toBe(wanted);
  },
);

describe('many torrents', () => {
  const on = (...names) => ({ trackers: names.map((name) => [`http://${name}/announce`]) });
  const downloading = { progress: () => ({ left: 5 }) };
  const to = (calls, name, event = 'started') =>
    calls.filter((call) => call.name === name && call.event === event);

  test('10,000 take turns, downloads first, and leave their backups alone', async () => {
    const { clock, calls, crowd, busiest } = await announcing([]);
    crowd(10_000, on('a', 'backup'));
    crowd(20, { ...on('a', 'backup'), ...downloading });
    await clock.advance(MINUTE);
    expect(to(calls, 'a').length).toBe(10_020);
    expect(busiest).toEqual({ a: AT_ONCE.download });
    expect(calls.findLastIndex(({ left }) => left > 0)).toBeLessThan(20 + AT_ONCE.seed);
  });

  test('a dead tracker holds up neither another, nor the backups of its own torrents', async () => {
    const { clock, calls, crowd } = await announcing([], { modes: { dead: 'silent' } });
    crowd(300, { ...on('dead', 'backup'), private: true });
    crowd(300, on('live'));
    await clock.advance(SECOND);
    expect(to(calls, 'live').length).toBe(300);
    await clock.advance(31 * SECOND);
    expect([to(calls, 'dead').length, to(calls, 'backup').length]).toEqual([AT_ONCE.seed, 300]);
  });

  test('a refresh jumps the line', async () => {
    const { clock, crowd } = await announcing([]);
    const last = crowd(1000, on('a')).at(-1);
    await clock.advance(50);
    last.refresh();
    await clock.advance(50);
    expect(last.status()).toMatchObject([{ state: 'working' }]);
  });

  test('stopping takes 2 s, in which as many as can be are told', async () => {
    const { clock, calls, crowd, modes, busiest } = await announcing([]);
    const all = [...crowd(1000, on('a')), ...crowd(1000, on('b'))];
    await clock.advance(MINUTE);
    modes.b = 'silent';
    all.push(...crowd(100, on('a')));
    let stopped = false;
    Promise.all(all.map((each) => each.stop())).then(() => (stopped = true));
    await clock.until(() => stopped, 2100);
    await clock.advance(MINUTE);
    expect(to(calls, 'a').length).toBe(1000);
    expect(to(calls, 'a', 'stopped').length).toBe(1000);
    expect(busiest).toEqual({ a: AT_ONCE.stopping, b: AT_ONCE.stopping });
  });
});
