// The parts that need no service.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchedule } from '../../../plugins/snark/session/schedule.ts';
import { DEFAULT_OPTIONS } from '../../../plugins/snark/torrent/record.ts';
import { TorrentIds } from '../../../plugins/transmission-rpc/torrent-ids.ts';
import { formatPeriod, periodOf } from '../../../plugins/transmission-rpc/session/schedule.ts';
import { showLimits, takeLimits } from '../../../plugins/transmission-rpc/torrent/limits.ts';
import { describePeer } from '../../../plugins/transmission-rpc/torrent/peers.ts';
import {
  describeTrackers,
  editTrackers,
  formatTrackerList,
} from '../../../plugins/transmission-rpc/torrent/trackers.ts';

test('a period reads back from the schedule that it is written as', () => {
  const minute = fc.nat(24 * 60 - 1);
  const periods = fc.record({ begin: minute, end: minute, days: fc.integer({ min: 1, max: 127 }) });
  fc.assert(
    fc.property(
      periods.filter(({ begin, end }) => begin !== end),
      (period) => {
        expect(periodOf(parseSchedule(formatPeriod(period)))).toEqual(period);
      },
    ),
    { numRuns: 40 },
  );
});

test('each limit reads back as it was last set, in any order and switched on or off', () => {
  const [number, mode] = [fc.nat(5000), fc.nat(2)];
  const request = fc.record(
    {
      uploadLimit: number,
      uploadLimited: fc.boolean(),
      seedRatioLimit: number.map((each) => each / 100),
      seedRatioMode: mode,
      seedIdleLimit: number,
      seedIdleMode: mode,
    },
    { requiredKeys: [] },
  );
  fc.assert(
    fc.property(fc.array(request), (requests) => {
      const [options, spare] = [{ ...DEFAULT_OPTIONS }, {}];
      const show = () => showLimits(options, spare, { seedRatio: 0, seedIdleMinutes: 0 });
      const expected = show();
      for (const args of requests) {
        const change = takeLimits(show(), args);
        Object.assign(options, change.options);
        Object.assign(spare, change.spare);
        expect(show()).toEqual(Object.assign(expected, args));
        expect(options.upLimit > 0).toBe(expected.uploadLimited);
      }
    }),
  );
});

test('a tracker list reads back, with either kind of line end', () => {
  const tiers = fc.array(fc.array(fc.webUrl(), { minLength: 1, maxLength: 3 }), { maxLength: 3 });
  fc.assert(
    fc.property(tiers, fc.constantFrom('\n', '\r\n'), (given, end) => {
      const trackerList = formatTrackerList(given).replaceAll('\n', end);
      expect(editTrackers([['http://old/']], { trackerList })).toEqual(given);
    }),
    { numRuns: 40 },
  );
});

test.each([
  [
    'https://t.example.co.uk/key/announce.php?a=1',
    'example',
    'https://t.example.co.uk/key/scrape.php?a=1',
  ],
  ['udp://open.example.org:80', 'example', 'udp://open.example.org:80'],
  ['http://10.0.0.1/a', '10.0.0.1', ''],
  ['junk', '', ''],
])('the site and scrape URL of %s', (announce, sitename, scrape) => {
  expect(describeTrackers([[announce]])).toEqual([{ id: 0, tier: 0, announce, sitename, scrape }]);
});

test.each([
  ['10.0.0.1:5', '10.0.0.1', 5],
  ['[::1]:5', '::1', 5],
  ['abc.b32.i2p', 'abc.b32.i2p', 0],
])('the peer at %s', (given, address, port) => {
  const peer = {
    address: given,
    protocol: 'utp',
    encrypted: true,
    source: 'pex',
    interesting: true,
    choked: true,
  };
  expect(describePeer(peer)).toMatchObject({ address, port, flagStr: 'TDEX', isUTP: true });
});

test('recently-active is what has changed, shifted, moved data or gone within a minute', () => {
  let [now, emit, active] = [0, undefined, []];
  let torrents = ['a', 'b', 'c'].map((infoHash) => ({
    infoHash,
    status: () => ({ peers: 1 }),
    counts: () => ({ idleSeconds: 0 }),
  }));
  const [a, b, c] = torrents;
  const roster = new TorrentIds(
    {
      session: { running: true, torrents: () => torrents, active: () => active },
      scheduler: { now: () => now },
      extensions: { contribute: (_point, listener) => (emit = listener) },
    },
    { lastId: 0, torrents: new Map() },
  );
  const recent = () => roster.select({ ids: 'recently-active' }).map(({ id }) => id);
  const afterAMinute = (change) => {
    now += 61_000;
    change?.();
    return [recent(), roster.recentlyRemoved()];
  };
  expect(recent()).toEqual([1, 2, 3]);
  expect(afterAMinute()).toEqual([[], []]);
  expect(afterAMinute(() => emit({ type: 'state', torrent: b }))).toEqual([[2], []]);
  expect(afterAMinute(() => (active = [a]))).toEqual([[1], []]);
  active = [];
  expect(recent()).toEqual([1]);
  torrents = [a, c];
  expect(afterAMinute(() => emit({ type: 'removed', torrent: b }))).toEqual([[3], [2]]);
  expect(afterAMinute()).toEqual([[], []]);
});
