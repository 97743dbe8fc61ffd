import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { IPV4, IPV6 } from '../../../plugins/dht/ip-formats.ts';
import {
  bencode,
  decodeCompactPeers,
  formatAddress,
  ipAddress,
} from '../../../plugins/snark/api/index.ts';
import { DhtWorld } from '../../support/dht-world.js';

const HASH = 'mnopqrstuvwxyz123456';
const MINUTE = 60_000;

async function setUp(options) {
  const world = new DhtWorld();
  const dht = await world.addNode(options);
  const getPeers = (from, more) => from.ask(dht, 'get_peers', { info_hash: HASH, ...more });
  const announce = async (from, more) => {
    const token = more?.token ?? (await getPeers(from)).r.token;
    return from.ask(dht, 'announce_peer', { info_hash: HASH, port: 7000, token, ...more });
  };
  const peers = async (more, from = world.puppet()) => {
    const { values = [] } = (await getPeers(from, more)).r;
    return decodeCompactPeers(Buffer.concat(values), 4).map(formatAddress).sort();
  };
  return { world, dht, getPeers, announce, peers, asker: world.puppet() };
}

describe('queries', () => {
  test("BEP 5's ping is answered with our id and the asker's address", async () => {
    const { world, dht, asker } = await setUp();
    asker.send(dht, Buffer.from('d1:ad2:id20:abcdefghij0123456789e1:q4:ping1:t2:aa1:y1:qe'));
    await world.clock.advance(250);
    const [{ t, r, ip }] = asker.replies();
    expect([bencode.asText(t), Buffer.from(r.id).toString('latin1')]).toEqual(['aa', dht.node.id]);
    expect(decodeCompactPeers(Buffer.from(ip), 4)).toEqual([asker.address]);
  });

  test('an announced peer is handed out, at the port it names or implies, until it expires', async () => {
    const { world, announce, peers, asker } = await setUp();
    const other = world.puppet();
    await announce(asker);
    await announce(other, { implied_port: 1, seed: 1 });
    const [leecher, seed] = [`${asker.address.host}:7000`, formatAddress(other.address)];
    expect(await peers()).toEqual([leecher, seed].sort());
    expect(await peers({ noseed: 1 })).toEqual([leecher]);
    await world.clock.advance(47 * MINUTE);
    expect(await peers()).toEqual([]);
  });

  test('a token is good for its own host, for five to ten minutes', async () => {
    const { world, dht, getPeers, announce, asker } = await setUp();
    const { token } = (await getPeers(asker)).r;
    expect((await announce(world.puppet(), { token })).e[0]).toBe(203);
    await world.clock.advance(9 * MINUTE);
    expect((await announce(asker, { token })).r).toBeDefined();
    await world.clock.advance(MINUTE);
    expect((await announce(asker, { token })).e[0]).toBe(203);
    expect(dht.traffic.dropped.badToken).toBe(2);
  });

  test('a local peer is not told to the internet', async () => {
    const { world, announce, peers } = await setUp();
    const local = world.puppet({ address: ipAddress('192.168.0.5', 1) });
    await announce(local);
    expect([await peers(), await peers({}, local)]).toEqual([[], ['192.168.0.5:7000']]);
  });

  test('the fullest reply has both kinds of nodes and fits 1,024 bytes', async () => {
    const world = new DhtWorld();
    const nodes = await world.grow(12, (index) => ({
      formats: [IPV4, IPV6],
      also: [ipAddress(`2a00:${index + 1}::1`, 6881)],
    }));
    const [dht] = nodes;
    for (let index = 1; index < 12; index++) dht.introduce(ipAddress(`2a00:${index + 1}::1`, 6881));
    for (let port = 1; port <= 300; port++) {
      const compact = String.fromCharCode(21, 0, 0, 1, port >> 8, port & 255);
      dht.node.responder.store.put(HASH, { compact, sender: { key: `${port}` }, seed: false });
    }
    await world.clock.advance(1000);
    const args = { info_hash: HASH, want: ['n4', 'n6', 'n9'] };
    const reply = await world.puppet().ask(dht, 'get_peers', args, { t: 't'.repeat(32) });
    expect([reply.r.nodes.length, reply.r.nodes6.length]).toEqual([8 * 26, 8 * 38]);
    expect(reply.r.values.length).toBeGreaterThan(30);
    expect(bencode.encode(reply).length).toBeLessThanOrEqual(1024);
  });

  test('an asker enters the table only by answering, and never if it is read-only', async () => {
    const { world, dht, asker: mute } = await setUp();
    const answer = () => ({ id: 'abcdefghij0123456789' });
    const readOnly = world.puppet({ answer });
    await mute.ask(dht, 'ping');
    expect((await readOnly.ask(dht, 'ping', {}, { ro: 1 })).r).toBeDefined();
    await world.clock.advance(5000);
    expect([dht.size, readOnly.heard.length]).toEqual([0, 1]);
    await world.puppet({ answer }).ask(dht, 'ping');
    await world.clock.advance(250);
    expect(dht.size).toBe(1);
  });

  test('a read-only node marks its queries and answers none', async () => {
    const { world, dht, asker } = await setUp({ readOnly: true });
    expect(await asker.ask(dht, 'ping')).toBeUndefined();
    dht.introduce(asker.address);
    await world.clock.advance(250);
    expect(asker.heard).toMatchObject([{ ro: 1 }]);
  });
});

describe('bad input', () => {
  test('a wrong query gets its error code', async () => {
    const { dht, asker } = await setUp();
    const code = async (...query) => (await asker.ask(dht, ...query)).e[0];
    expect(await code('vote')).toBe(204);
    expect(await code('ping', { id: 'short' })).toBe(203);
    expect(await code('find_node', { target: 5 })).toBe(203);
    expect(await code('announce_peer', { info_hash: HASH, port: 70_000, token: 'x' })).toBe(203);
    expect(dht.traffic.dropped.malformed).toBe(3);
  });

  test('a damaged packet is answered or counted, and nothing else', async () => {
    const { dht } = await setUp();
    const a = { id: HASH, info_hash: HASH, target: HASH, port: 1, token: '12345678', want: ['n4'] };
    const sound = [
      ...['ping', 'find_node', 'get_peers', 'announce_peer'].map((q) => ({
        t: 'aa',
        y: 'q',
        q,
        a,
      })),
      { t: 'aaaa', y: 'r', r: a },
      { t: 'aaaa', y: 'e', e: [201, 'no'] },
    ];
    const odd = fc.constantFrom(-1, 2n ** 70n, '', [], [[]], {}, 'x'.repeat(3000));
    const retyped = fc
      .tuple(fc.constantFrom(...sound), fc.constantFrom(...Object.keys(a), ...'tyqare'), odd)
      .map(([message, key, value]) =>
        bencode.encode({ ...message, a: { ...a, [key]: value }, [key]: value }),
      );
    const flipped = fc
      .tuple(fc.constantFrom(...sound), fc.nat(), fc.nat(255))
      .map(([message, at, byte]) => {
        const packet = bencode.encode(message);
        packet[at % packet.length] = byte;
        return packet;
      });
    const noise = fc.uint8Array().map((bytes) => Buffer.from(bytes));
    const { traffic } = dht;
    const accounted = () => Object.values(traffic.dropped).reduce((a, b) => a + b, traffic.sent);
    let port = 0;
    fc.assert(
      fc.property(fc.oneof(retyped, flipped, noise), (packet) => {
        const before = accounted();
        dht.kademlia.receive(packet, ipAddress('10.0.0.1', ++port));
        expect(accounted()).toBeGreaterThan(before);
      }),
      { numRuns: 1500 },
    );
    expect(dht.node.status()).toMatchObject({ nodes: 0, storedPeers: 0 });
  });

  test('a host that floods is held to its rate, from any port, and others are still served', async () => {
    const { world, dht, asker } = await setUp();
    const ping = bencode.encode({ t: 'aa', y: 'q', q: 'ping', a: { id: HASH }, ro: 1 });
    for (let port = 1; port <= 500; port++) dht.kademlia.receive(ping, ipAddress('21.0.0.1', port));
    expect(dht.traffic).toMatchObject({ sent: 50, dropped: { rateLimited: 450 } });
    expect((await asker.ask(dht, 'ping')).r).toBeDefined();
    await world.clock.advance(1000);
    expect(
      (await world.puppet({ address: ipAddress('21.0.0.1', 9) }).ask(dht, 'ping')).r,
    ).toBeDefined();
  });

  test('a reply from an address that was not asked is ignored', async () => {
    const { world, dht, asker } = await setUp();
    dht.introduce(asker.address);
    await world.clock.advance(250);
    world.puppet().send(dht, { t: asker.heard[0].t, y: 'r', r: { id: HASH } });
    await world.clock.advance(250);
    expect([dht.size, dht.traffic.dropped.unexpected]).toEqual([0, 1]);
  });
});
