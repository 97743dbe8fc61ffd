import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PacketType, wrap } from '../../../../plugins/net/utp/packet.ts';
import { KiB, MiB, seededBytes } from '../../../support/data.js';
import { craft, parse, reader, UtpWorld } from '../../../support/utp-world.js';

const { data, reset, state, syn } = PacketType;
const DATA = seededBytes(200 * KiB);
const stranger = (host, port = 1000) => ({ network: 'ip', host, port });

function setUp(options) {
  const world = new UtpWorld();
  const [a, b] = [world.host('10.0.0.1'), world.host('10.0.0.2', options)];
  const replies = [];
  b.tap = (bytes, to) => void (to.host !== a.address.host && replies.push(parse(bytes)));

  /** A peer of `b` whose packets are written by hand. `send` numbers them from 1. */
  function puppet(from, id = 7) {
    b.endpoint.message(craft({ type: syn, connectionId: id }), from);
    const ack = wrap(replies.at(-1).seq - 1);
    const send = (fields, payload) =>
      b.endpoint.message(craft({ connectionId: id + 1, ack, ...fields }, payload), from);
    send({ type: state, seq: 1 });
    return { send, ack };
  }

  async function expectHonestTransfer() {
    const [near, far] = await world.connect(a, b);
    const heard = reader(far);
    near.write(DATA);
    world.until(() => heard.length === DATA.length, 1000);
    expect(heard.bytes().equals(DATA)).toBe(true);
  }
  return { world, a, b, replies, puppet, expectHonestTransfer };
}

describe('a dial', () => {
  test('outlasts a lost SYN, a lost answer and a lost first packet', async () => {
    const { world, a, b } = setUp();
    let [fromA, fromB] = [0, 0];
    a.tap = () => ([1, 4, 5].includes(++fromA) ? false : undefined);
    b.tap = () => (++fromB === 1 ? false : undefined);
    (await world.dial(a, b)).write(DATA);
    world.run(5000);
    const heard = b.accepted.map((each) => reader(each));
    world.until(() => heard[0].length === DATA.length);
    expect(heard.length).toBe(1);
  });

  test('to a slow peer makes one connection of its several SYNs', async () => {
    const { world, a, b } = setUp({ delayMs: 1800 });
    await world.connect(a, b);
    world.run(20_000);
    expect([a, b].map(({ endpoint }) => endpoint.connectionCount)).toEqual([1, 1]);
  });

  test('tries each address of a name', async () => {
    const { world, a, b } = setUp();
    const dial = a.endpoint.dial([stranger('10.0.0.9'), b.address], new AbortController().signal);
    expect((await world.settle(dial)).remote).toEqual(b.address);
  });

  test('says why it fails', async () => {
    const { world, a, b } = setUp({ listens: false });
    await expect(world.dial(a, b)).rejects.toThrow('connection refused');
    await expect(world.dial(a, { address: stranger('10.0.0.9') })).rejects.toThrow('no answer');
    expect(world.now).toBeLessThan(8000);
  });

  test('that is called off resets the answer', async () => {
    const { world, a, b } = setUp();
    const [call, sent] = [new AbortController(), []];
    a.tap = (bytes) => void sent.push(parse(bytes).type);
    world.scheduler.after(5, () => call.abort(new Error('never mind')));
    await expect(world.dial(a, b, call.signal)).rejects.toThrow('never mind');
    world.run(20_000);
    expect([sent, b.accepted, a.endpoint.connectionCount]).toEqual([[syn, reset], [], 0]);
  });
});

describe('a forged source', () => {
  test('that floods us with SYNs leaves nothing behind, and keeps nobody out', async () => {
    const { world, b, replies, expectHonestTransfer } = setUp();
    for (let count = 0; count < 10_000; count++) {
      const from = stranger(`10.1.${count >> 8}.${count & 255}`);
      b.endpoint.message(craft({ type: syn, connectionId: count }), from);
    }
    world.run(60_000);
    expect([replies.length, b.accepted, b.endpoint.connectionCount]).toEqual([10_000, [], 0]);
    await expectHonestTransfer();
  });

  test('never draws more bytes than it sent', () => {
    const u16 = fc.nat(0xffff);
    const fields = fc.record({ type: fc.nat(4), connectionId: fc.nat(3), seq: u16, ack: u16 });
    fc.assert(
      fc.property(fc.array(fields), (packets) => {
        const { world, b, replies } = setUp();
        for (const each of packets) b.endpoint.message(craft(each), stranger('10.0.0.9'));
        world.run(60_000);
        const asked = packets.filter(({ type }) => type !== reset).length;
        expect(Buffer.concat(replies.map(({ bytes }) => bytes)).length).toBeLessThan(
          asked * 20 + 1,
        );
        expect(b.accepted).toEqual([]);
      }),
    );
  });

  test('cannot get in by trying every ack', () => {
    const { b, replies } = setUp();
    for (const idFor of [() => 8, (ack) => ack]) {
      for (let ack = 0; ack <= 0xffff; ack++) {
        const packet = craft({ type: data, connectionId: idFor(ack), seq: 1, ack }, 'x');
        b.endpoint.message(packet, stranger('10.0.0.9'));
      }
    }
    expect([b.accepted, replies.length]).toEqual([[], 64]);
  });

  test('cannot reset a connection without knowing its numbers', () => {
    const { world, b, puppet } = setUp();
    const { send, ack } = puppet(stranger('10.0.0.9'));
    const heard = reader(b.accepted[0]);
    for (const offset of [2, 30_000, -2000]) send({ type: reset, ack: wrap(ack + offset) });
    world.run(1);
    expect(heard.closed).toBe(false);
    send({ type: reset });
    world.run(1);
    expect(heard.closed).toBe('connection reset');
  });
});

describe('a bad peer', () => {
  test('harms only its own connection, whatever it sends', async () => {
    const near = fc.integer({ min: -3, max: 12 });
    const anyPacket = fc.record({
      type: fc.constantFrom(data, data, state, state, state, PacketType.fin),
      seq: near.map(wrap),
      ack: near,
      windowBytes: fc.constantFrom(0, 1, 2 ** 32 - 1),
      delayMicros: fc.integer(),
      sentMicros: fc.integer(),
      mask: fc.option(fc.uint8Array({ maxLength: 5 })),
      waitMs: fc.constantFrom(0, 1, 700),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(anyPacket, { maxLength: 60, size: 'max' }), async (packets) => {
        const { world, b, puppet, expectHonestTransfer } = setUp();
        const from = stranger('10.0.0.9');
        const { ack } = puppet(from);
        reader(b.accepted[0]);
        b.accepted[0].write(DATA);
        for (const { mask, waitMs, ...fields } of packets) {
          const rest = Buffer.of(...(mask ? [0, mask.length, ...mask] : []), 1, 2, 3);
          const bytes = craft({ ...fields, connectionId: 8, ack: wrap(ack + fields.ack) }, rest);
          b.endpoint.message(bytes.fill(mask ? 1 : 0, 1, 2), from);
          world.run(waitMs);
        }
        await expectHonestTransfer();
        for (const each of b.accepted) each.close();
        world.run(11_000);
        expect([b.endpoint.connectionCount, b.endpoint.usage.heldBytes]).toEqual([0, 0]);
        expect(world.log.lines).toEqual([]);
      }),
      { numRuns: 50 },
    );
  });

  test('can fill only so much memory past a gap, alone or in a crowd', async () => {
    const { world, b, puppet, expectHonestTransfer } = setUp();
    const payload = Buffer.alloc(60_000);
    const fill = (number) => {
      const { send } = puppet(stranger('10.0.0.9', 1000 + number));
      for (let seq = 2; seq < 50; seq++) send({ type: data, seq }, payload);
      world.run(1);
      return b.endpoint.usage.heldBytes;
    };
    expect(fill(0)).toBeLessThanOrEqual(2 * MiB);
    for (let number = 1; number < 40; number++) expect(fill(number)).toBeLessThan(33 * MiB);
    await expectHonestTransfer();
  });

  test('can hold only so many connections', async () => {
    const { b, puppet, replies, expectHonestTransfer } = setUp();
    for (let port = 1; port <= 512; port++) puppet(stranger('10.0.0.9', port));
    b.endpoint.message(craft({ type: syn }), stranger('10.0.0.9', 513));
    expect([b.accepted.length, replies.at(-1).type]).toEqual([512, reset]);
    await expectHonestTransfer();
  });
});

test('a receiver that throws loses its own connection only', async () => {
  const { world, a, b, expectHonestTransfer } = setUp();
  const [near, far] = await world.connect(a, b);
  const heard = reader(near);
  far.receive({ data: () => expect.unreachable('a fault'), closed() {} });
  near.write(DATA);
  await expectHonestTransfer();
  expect([heard.closed, world.log.lines.length]).toEqual(['connection reset', 1]);
});
