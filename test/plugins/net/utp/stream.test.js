import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PacketType } from '../../../../plugins/net/utp/packet.ts';
import { MiB, seededBytes } from '../../../support/data.js';
import { flood, parse, reader, UtpWorld } from '../../../support/utp-world.js';

const DATA = seededBytes(4 * MiB);

async function pair(options, names = ['10.0.0.1', '10.0.0.2']) {
  const world = new UtpWorld();
  const [a, b] = names.map((name) => world.host(name, options));
  const [near, far] = await world.connect(a, b);
  return { world, a, b, near, far };
}

/** Notes the packets of one type that a host sends, and drops those that `drops` picks. */
function watch(host, type, drops = () => false) {
  const packets = [];
  host.tap = (bytes) => {
    const packet = parse(bytes);
    if (packet.type === type && drops(packets.push(packet), packet)) return false;
  };
  return packets;
}

const percent = (max) => fc.nat(max).map((number) => number / 100);
const anyHost = fc.record({
  delayMs: fc.nat(150),
  jitterMs: fc.oneof(fc.constant(0), fc.nat(80)),
  loss: percent(12),
  duplication: percent(20),
  bytesPerSecond: fc.constantFrom(30e3, 1e6, Infinity),
  queueMs: fc.constantFrom(60, 2000),
  // The microseconds wrap at 2 ** 31 and 2 ** 32, and 0xff starts the sequence at its own wrap.
  offsetMs: fc.constantFrom(0, 2 ** 31 / 1000 - 700, 2 ** 32 / 1000 - 700, 9e9),
  random: fc.constantFrom(undefined, 0xff),
});
const anyWrites = fc.array(fc.oneof(fc.nat(20), fc.nat(60_000)), { maxLength: 8 });

test('bytes arrive whole and in order both ways, whatever the path and the pauses', async () => {
  const side = fc.record({ host: anyHost, writes: anyWrites, pauseMs: fc.nat(3000) });
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.tuple(side, side), async (seed, sides) => {
      const world = new UtpWorld(seed);
      const hosts = sides.map(({ host }, at) => world.host(`10.0.0.${at}`, { ...host, loss: 0 }));
      const ends = await world.connect(...hosts);
      const heard = ends.map((end) => reader(end));
      let unfinished = 0;
      const totals = sides.map(({ host, writes, pauseMs }, at) => {
        hosts[at].path.loss = host.loss;
        ends[at].pause();
        world.scheduler.after(pauseMs, () => ends[at].resume());
        return writes.reduce((start, length) => {
          const bytes = Buffer.from(DATA.subarray(start, start + length));
          unfinished++;
          ends[at].write(bytes, () => bytes.fill(0) && unfinished--);
          return start + length;
        }, 0);
      });
      world.until(() => heard[0].length >= totals[1] && heard[1].length >= totals[0], 600_000);
      ends[seed % 2].close();
      world.until(() => hosts.every(({ endpoint }) => endpoint.connectionCount === 0), 400_000);
      world.run(3010);
      for (const at of [0, 1]) {
        expect(heard[at].bytes().equals(DATA.subarray(0, totals[1 - at]))).toBe(true);
        expect(heard[at].closed).toBeTruthy();
        expect(hosts[at].endpoint.usage.heldBytes).toBe(0);
      }
      expect([unfinished, world.log.lines]).toEqual([0, []]);
    }),
  );
});

test('a stream outlasts its sequence numbers', async () => {
  const { world, a, near, far } = await pair({ delayMs: 1, loss: 0 });
  const heard = reader(far);
  const sent = watch(a, PacketType.data, (count) => count % 500 === 0);
  for (let at = 0; at < 70_000; at++) {
    near.write(DATA.subarray(at, at + 1));
    world.run(0.5);
  }
  world.until(() => heard.length === 70_000);
  expect(new Set(sent.map(({ seq }) => seq)).size).toBe(0x10000);
  expect(heard.bytes().equals(DATA.subarray(0, 70_000))).toBe(true);
});

test.for([
  ['IPv4', undefined, 1372],
  ['IPv6', ['fd00::1', 'fd00::2'], 1232],
])('on %s packets are full, and acks and deliveries come in batches', async ([, names, size]) => {
  const { world, a, b, near, far } = await pair({}, names);
  const [data, acks, heard] = [watch(a, PacketType.data), watch(b, PacketType.state), reader(far)];
  near.write(DATA);
  world.until(() => heard.length === DATA.length, 1000);
  expect(new Set(data.slice(0, -1).map(({ bytes }) => bytes.length))).toEqual(new Set([size]));
  expect(Math.max(acks.length, heard.calls)).toBeLessThan(data.length / 20);
});

describe('a lost packet', () => {
  async function resendAfter(drops, length, prepare = () => {}) {
    const { world, a, b, near, far } = await pair({ bytesPerSecond: 1e6 });
    const heard = reader(far);
    near.write(DATA.subarray(0, 20_000));
    world.run(200);
    const [sent, startedAt] = [watch(a, PacketType.data, drops), world.now];
    prepare(b);
    near.write(DATA.subarray(20_000, 20_000 + length));
    world.until(() => heard.length === 20_000 + length);
    const resent = sent.length - new Set(sent.map(({ seq }) => seq)).size;
    return { ms: world.now - startedAt, resent };
  }

  test('is resent alone, within a round trip of a selective ack', async () => {
    const { ms, resent } = await resendAfter((count) => count === 2 || count === 5, 13_000);
    expect([resent, ms <= 60]).toEqual([2, true]);
  });

  test('is resent after three plain acks, for a peer without selective ones', async () => {
    const plain = (host) => (host.tap = (bytes) => bytes.subarray(0, 20).fill(0, 1, 2));
    const { ms, resent } = await resendAfter((count) => count === 1, 13_000, plain);
    expect([resent, ms <= 50]).toEqual([1, true]);
  });

  test('at the very end is resent well before a timeout', async () => {
    expect((await resendAfter((count) => count === 1, 100)).ms).toBeLessThan(150);
  });

  test('is resent ever more slowly, until the peer is given up', async () => {
    const { world, a, near } = await pair();
    const [heard, times] = [reader(near), []];
    watch(a, PacketType.data, () => times.push(world.now));
    near.write(DATA.subarray(0, 100));
    world.until(() => heard.closed, 61_000);
    const gaps = times.slice(1, 6).map((time, at) => Math.round((time - times[at]) / 1000));
    expect([gaps, heard.closed]).toEqual([[1, 2, 4, 8, 8], 'timed out']);
  });
});

describe('a pause', () => {
  test('stops the sender at the window for as long as it lasts, and loses nothing', async () => {
    const { world, b, near, far } = await pair();
    const heard = reader(far);
    far.pause();
    near.write(DATA);
    world.run(120_000);
    expect([heard.length, heard.closed]).toEqual([0, false]);
    expect(near.queuedBytes).toBeGreaterThan(2.9 * MiB);
    expect(b.endpoint.usage.heldBytes).toBeLessThan(1.3 * MiB);
    far.resume();
    world.until(() => heard.length === DATA.length, 1000);
    expect(heard.bytes().equals(DATA)).toBe(true);
  });

  test('ends with repeated news of the window, for a peer that does not ask', async () => {
    const { world, a, b, near, far } = await pair();
    reader(far);
    far.pause();
    flood(near);
    world.run(5000);
    a.tap = () => false;
    world.run(100);
    const acks = watch(b, PacketType.state);
    far.resume();
    world.run(5000);
    expect(acks.map(({ windowBytes }) => windowBytes)).toEqual(Array(4).fill(MiB));
  });
});

describe('the end', () => {
  test('comes after the last bytes, even if the FIN overtakes them', async () => {
    const { world, a, b, near, far } = await pair();
    const [ours, theirs] = [reader(near), reader(far)];
    watch(a, PacketType.data, (count) => count === 1);
    near.write(Buffer.from('farewell'));
    near.close();
    far.pause();
    world.run(3000);
    expect([ours.closed, theirs.closed]).toEqual([true, false]);
    far.resume();
    world.run(1);
    expect([theirs.bytes().toString(), theirs.closed]).toEqual(['farewell', true]);
    expect([a, b].map(({ endpoint }) => endpoint.connectionCount)).toEqual([0, 0]);
  });

  test('frees every write at once, and waits only so long for a peer that has gone', async () => {
    const { world, a, near } = await pair();
    let done = 0;
    a.tap = () => false;
    near.write(DATA, () => done++);
    near.close();
    near.write(DATA, () => done++);
    world.run(1);
    expect([done, a.endpoint.connectionCount]).toEqual([2, 1]);
    world.until(() => a.endpoint.connectionCount === 0, 10_100);
  });

  test('of a port resets its peers', async () => {
    const { world, a, near, far } = await pair();
    const heard = [reader(near), reader(far)];
    a.endpoint.close(new Error('stopped'));
    world.run(20);
    expect(heard.map(({ closed }) => closed)).toEqual(['stopped', 'connection reset']);
  });

  test('comes with the next packet to a peer that has restarted', async () => {
    const { world, b, near } = await pair();
    const heard = reader(near);
    world.host(b.address.host);
    near.write(Buffer.from('anyone?'));
    world.run(30);
    expect(heard.closed).toBe('connection reset');
  });

  test('does not come to an idle connection, until its keep-alives stop', async () => {
    const { world, a, b, near } = await pair();
    const [heard, keepAlives] = [reader(near), watch(a, PacketType.state)];
    world.run(600_000);
    expect([heard.closed, keepAlives.length]).toEqual([false, 20]);
    b.tap = () => false;
    world.until(() => heard.closed === 'timed out', 300_000);
  });
});
