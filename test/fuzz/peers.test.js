// Whole connections into a real session, which must go on serving an honest peer afterwards.
import { expect, test } from 'vitest';
import { bencode } from '../../plugins/snark/api/index.ts';
import { offerEncryption } from '../../plugins/snark/wire/encryption.ts';
import { HandshakeStream } from '../../plugins/snark/wire/handshake-stream.ts';
import { KiB, seededBytes } from '../support/data.js';
import { World } from '../support/sim/world.js';
import { makeTorrent } from '../support/torrents.js';
import { message, PROTOCOL } from '../support/wire-peer.js';
import { fuzz, SLIP_TEXT } from './fuzzer.js';

const torrent = makeTorrent(200 * KiB + 5);
const { infoHash } = torrent.metainfo;
const words = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer).swap32();
const HANDSHAKE = Buffer.concat([
  PROTOCOL,
  Buffer.of(0, 0, 0, 0, 0, 0x10, 0, 0x15),
  Buffer.from(infoHash, 'hex'),
  seededBytes(20),
]);
const GREETING = bencode.encode({
  m: { lt_donthave: 1, upload_only: 2 },
  p: 1,
  reqq: 9,
  v: 'x',
  upload_only: 0,
});
/** One of each, without its length. */
const MESSAGES = [
  ...[0, 1, 2, 3, 14, 15].map((type) => Buffer.of(type)),
  ...[4, 13, 17].map((type) => Buffer.concat([Buffer.of(type), words(5)])),
  ...[6, 8, 16].map((type) => Buffer.concat([Buffer.of(type), words(1, 0, 16_384)])),
  ...[21, 22, 23].map((type) =>
    Buffer.concat([Buffer.of(type), seededBytes(32), words(0, 0, 2, 0)]),
  ),
  ...[1, 2].map((id) => Buffer.concat([Buffer.of(20, id), words(5)])),
  Buffer.of(5, 0xfe),
  Buffer.of(9, 1, 1),
  Buffer.concat([Buffer.of(7), words(6, 0), seededBytes(8 * KiB + 5)]),
];

/** `converse(connection, bytes, damage)` is one visit to a node that has half the torrent. */
async function visits(samples, cases, converse) {
  const world = new World(torrent);
  world.network.latencyMs = 1;
  const node = await world.node({ pieces: [0, 1, 2], traits: { encryption: 'allow' } });
  let count = 0;
  await fuzz(samples, cases, async (bytes, damage) => {
    const dialling = world.network
      .transport(`10.1.${++count >> 8}.${count & 255}`)
      .dial(node.address);
    await world.clock.advance(2);
    const connection = await dialling;
    connection.receive({ data() {}, closed() {} });
    converse(connection, bytes, damage);
    await world.clock.advance(20);
    connection.close();
    await world.clock.advance(2);
    const slips = node.log.lines
      .splice(0)
      .filter((line) => /^error/.test(line) || SLIP_TEXT.test(line));
    expect(slips).toEqual([]);
    expect(node.torrent.peers()).toEqual([]);
  });
  await node.torrent.addPeers([(await world.node({ pieces: 'all' })).address]);
  await world.clock.until(node.isWhole, 10_000);
}

test('the handshake', () =>
  visits([HANDSHAKE], 50, (connection, bytes) => connection.write(bytes)));

test('the wire', () =>
  visits([GREETING], 300, (connection, greeting, damage) => {
    const sometimes = (bytes) => (damage.random() < 0.1 ? damage.bytes(bytes) : bytes);
    connection.write(HANDSHAKE);
    connection.write(message(20, Buffer.of(0), damage.random() < 0.5 ? greeting : GREETING));
    for (let count = 0; count < 12; count++) {
      const body = sometimes(damage.oneOf(MESSAGES));
      const frame = message(body[0] ?? 0, body.subarray(1));
      connection.write(damage.random() < 0.1 ? sometimes(frame) : frame);
    }
  }));

test('the encryption handshake', () =>
  visits([HANDSHAKE], 100, (connection, handshake, damage) => {
    // A sound one, damaged at one of its steps on the way out.
    const write = connection.write.bind(connection);
    let stepsLeft = damage.below(3);
    connection.write = (bytes) => write(stepsLeft-- === 0 ? damage.bytes(bytes) : bytes);
    const opening = new HandshakeStream(connection);
    offerEncryption(opening, infoHash, 'allow').then(
      () => opening.connection.write(handshake),
      () => {},
    );
  }));
