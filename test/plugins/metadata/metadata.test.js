import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MetadataExtension } from '../../../plugins/metadata/extension.ts';
import { KiB, MiB, seededBytes } from '../../support/data.js';
import { openChannel } from '../../support/extension-channel.js';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';

const BLOCK = 16 * KiB;
const blockOf = (bytes, piece) => bytes.subarray(piece * BLOCK, (piece + 1) * BLOCK);

function magnet(size, maxSize = 32 * MiB) {
  const { clock, scheduler } = fakeTime();
  const log = recordingLog();
  const extension = new MetadataExtension(scheduler, log, { get: () => maxSize });
  const truth = seededBytes(size);
  const swarm = {
    name: 'x',
    got: undefined,
    info: () => swarm.got,
    offerInfo: (bytes) => bytes.equals(truth) && Boolean((swarm.got = bytes)),
  };
  const data = (peer, bytes, piece) =>
    peer.say({ msg_type: 1, piece, total_size: bytes.length }, blockOf(bytes, piece));
  /** A peer that holds `bytes`, and answers after `delayMs` unless told to do otherwise. */
  const join = ({ bytes = truth, delayMs = 10, answer = data, ...options } = {}) =>
    openChannel(extension, swarm, {
      handshake: { metadata_size: bytes.length },
      onMessage: ({ piece }, peer) =>
        scheduler.after(delayMs, () => peer.banned || answer(peer, bytes, piece)),
      ...options,
    });
  return { clock, log, extension, truth, swarm, join, data };
}

const reject = (peer, _, piece) => peer.say({ msg_type: 2, piece });

describe('fetching', () => {
  test('peers share the work, and no timer outlasts it', async () => {
    const { clock, swarm, join } = magnet(MiB);
    const peers = [join(), join(), join()];
    await clock.until(() => swarm.got, 1000);
    for (const { sent } of peers) expect(sent.length).toBeGreaterThanOrEqual(16);
    for (const { sent } of peers) expect(sent.length).toBeLessThanOrEqual(32);
    await clock.advance(2000);
    expect(clock.pendingWakes).toBe(0);
  });

  test('one honest peer is enough among any others, and is never banned', async () => {
    const kinds = ['honest', 'false', 'one false byte', 'other size', 'silent', 'rejects'];
    const peer = fc.record({ kind: fc.constantFrom(...kinds), delayMs: fc.nat(300) });
    const cases = [fc.integer({ min: 1, max: 300 * KiB }), fc.array(peer), fc.nat(10)];
    await fc.assert(
      fc.asyncProperty(...cases, async (size, others, place) => {
        const { clock, swarm, truth, join } = magnet(size);
        const ways = {
          false: { bytes: truth.map((byte) => ~byte) },
          'one false byte': { bytes: truth.map((byte, at) => (at === size - 1 ? ~byte : byte)) },
          'other size': { bytes: seededBytes(size + 20_000) },
          silent: { answer() {} },
          rejects: { answer: reject },
        };
        const all = others.toSpliced(place, 0, { kind: 'honest', delayMs: 200 });
        const peers = all.map(({ kind, delayMs }) => ({
          kind,
          peer: join({ delayMs, ...ways[kind] }),
        }));
        await clock.until(() => swarm.got, 120_000, 1000);
        const innocent = peers.filter(({ kind }) => /honest|silent|rejects/.test(kind));
        expect(innocent.filter(({ peer }) => peer.banned)).toEqual([]);
      }),
      { numRuns: 60 },
    );
  });

  test('a liar is banned at once if it worked alone, and else when the truth is known', async () => {
    const { clock, swarm, truth, join } = magnet(256 * KiB);
    const lie = truth.map((byte) => ~byte);
    const alone = join({ bytes: lie });
    await clock.until(() => alone.banned, 1000);
    let answers = 8;
    const { data } = magnet(1);
    const sly = join({ bytes: lie, answer: (...args) => answers-- > 0 && data(...args) });
    const honest = join();
    await clock.until(() => swarm.got, 1000);
    expect([sly.banned, honest.banned]).toEqual([true, false]);
  });

  test('a peer that rejects is asked again later, and keeps what it gave', async () => {
    const { clock, swarm, join, data } = magnet(MiB);
    let count = 0;
    const peer = join({ answer: (...args) => (++count % 30 === 0 ? reject : data)(...args) });
    await clock.until(() => swarm.got, 30_000);
    expect(peer.sent.length).toBeLessThan(100);
  });

  test('a peer that gives no size is tried after a while, and sooner once it gives one', async () => {
    const quiet = magnet(MiB);
    quiet.join({ handshake: {} });
    await quiet.clock.until(() => quiet.swarm.got, 5000);

    const { clock, swarm, join, data } = magnet(100);
    const answer = (peer, ...args) => (peer.handshake.metadata_size ? data : reject)(peer, ...args);
    const peer = join({ handshake: {}, answer });
    await clock.advance(600_000);
    expect(peer.sent.length).toBeLessThan(20);
    peer.handshake = { metadata_size: 100 };
    await clock.until(() => swarm.got, 1200);
  });

  test('a size over the limit is never asked for, and the log says what to do', async () => {
    const { clock, log, join } = magnet(100);
    const peer = join({ handshake: { metadata_size: 2 ** 40 } });
    await clock.advance(60_000);
    expect([peer.sent, log.lines]).toEqual([[], [expect.stringContaining('metadata.maxSize')]]);
  });

  test('liars that never finish cannot fill the memory, or keep the truth out', async () => {
    const { clock, extension, swarm, join, data } = magnet(200 * KiB, 256 * KiB);
    for (let liar = 0; liar < 30; liar++) {
      const answer = (peer, bytes, piece) => piece > 0 && data(peer, bytes, piece);
      join({ bytes: seededBytes(256 * KiB - liar), answer });
    }
    await clock.advance(5000);
    const attempts = [...extension.fetches.get(swarm).attempts];
    const held = attempts.reduce((sum, { heldBytes }) => sum + heldBytes, 0);
    expect(held).toBeGreaterThan(0);
    expect(held).toBeLessThanOrEqual(3 * 256 * KiB);
    join();
    await clock.until(() => swarm.got, 120_000, 1000);
  });

  test.each([
    [[], 0],
    [{ msg_type: 1, piece: -1, total_size: 100 }, 100],
    [{ msg_type: 1, piece: 1, total_size: 100 }, 0],
    [{ msg_type: 1, piece: 0, total_size: 100 }, 99],
    [{ msg_type: 1, piece: 0, total_size: 99 }, 99],
  ])('%j with %i bytes drops the peer', (fields, length) => {
    const peer = magnet(100).join({ answer() {} });
    peer.say({ msg_type: 9 });
    expect(() => peer.say(fields, Buffer.alloc(length))).toThrow('metadata');
  });
});

describe('serving', () => {
  function seed(size) {
    const { swarm, truth, extension, clock } = magnet(size);
    swarm.got = truth;
    return { truth, clock, swarm, extension, peer: openChannel(extension, swarm) };
  }

  test('a peer that asks for everything at once gets it at a measured pace', async () => {
    const { truth, clock, peer, extension, swarm } = seed(2 * MiB + 5);
    expect(extension.handshakeFields(swarm)).toEqual({ metadata_size: truth.length });
    for (let piece = 0; piece <= 128; piece++) peer.say({ msg_type: 0, piece });
    expect(peer.sent.length).toBe(32);
    await clock.advance(1000);
    expect(Buffer.concat(peer.sent.map(({ rest }) => rest)).equals(truth)).toBe(true);
  });

  test('rejects a piece that does not exist, a flood, and all while it has nothing', () => {
    const { peer } = seed(100);
    for (const piece of [1, ...Array(10).fill(0)]) peer.say({ msg_type: 0, piece });
    expect(peer.sent.map((each) => each.msg_type).join('')).toBe('21111111122');
    const other = magnet(100).join({ handshake: {} });
    other.say({ msg_type: 0, piece: 0 });
    expect(other.sent).toMatchObject([{ msg_type: 2, piece: 0 }]);
  });
});
