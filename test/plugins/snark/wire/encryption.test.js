import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Rc4 } from '../../../../plugins/snark/wire/rc4.ts';
import { KiB } from '../../../support/data.js';
import { World } from '../../../support/sim/world.js';
import { makeTorrent } from '../../../support/torrents.js';

const torrent = makeTorrent(100 * KiB, { pieceBytes: 32 * KiB });

test("RC4 gives OpenSSL's stream after its first 1024 bytes, however the input is cut", () => {
  const key = Buffer.from('a key of twenty byte');
  const script = `process.stdout.write(crypto.createCipheriv('rc4', '${key}', null).update(Buffer.alloc(3024)))`;
  const expected = execFileSync(process.execPath, ['--openssl-legacy-provider', '-e', script]);
  fc.assert(
    fc.property(fc.array(fc.nat(100), { maxLength: 20 }), (cuts) => {
      const rc4 = new Rc4(key);
      const stream = Buffer.concat(cuts.map((length) => rc4.apply(Buffer.alloc(length))));
      expect(stream).toEqual(expected.subarray(1024, 1024 + stream.length));
    }),
  );
});

describe('net.encryption', () => {
  // Who dials, who is dialled, and how they end up.
  const OUTCOMES = {
    off: { off: 'plain', allow: 'plain', prefer: 'plain', require: 'apart' },
    allow: { off: 'plain', allow: 'plain', prefer: 'plain', require: 'encrypted' },
    prefer: { off: 'plain', allow: 'encrypted', prefer: 'encrypted', require: 'encrypted' },
    require: { off: 'apart', allow: 'encrypted', prefer: 'encrypted', require: 'encrypted' },
  };
  const pairs = Object.entries(OUTCOMES).flatMap(([dialler, row]) =>
    Object.entries(row).map((cell) => [dialler, ...cell]),
  );

  test.for(pairs)('%s dials %s: %s', async ([dialler, dialled, outcome]) => {
    const world = new World(torrent);
    const written = [];
    world.network.tap = (bytes) => written.push(Buffer.from(bytes));
    const seed = await world.node({ pieces: [0, 1], traits: { encryption: dialled } });
    const node = await world.node({ peers: [seed], traits: { encryption: dialler } });
    await world.clock.advance(900);

    const expected = outcome === 'apart' ? [] : [{ encrypted: outcome === 'encrypted' }];
    expect(node.torrent.peers()).toMatchObject(expected);
    expect(seed.torrent.peers()).toMatchObject(expected);
    expect(node.torrent.status().downloaded).toBe(outcome === 'apart' ? 0 : 64 * KiB);
    expect(Buffer.concat(written).includes(torrent.content.subarray(0, 64))).toBe(
      outcome === 'plain',
    );
  });

  test('require never writes the hash in the clear', async () => {
    const world = new World(torrent);
    const written = [];
    world.network.tap = (bytes) => written.push(Buffer.from(bytes));
    const seed = await world.node({ pieces: 'all' });
    await world.node({ peers: [seed], traits: { encryption: 'require' } });
    await world.clock.advance(60_000);
    expect(written.length).toBeGreaterThan(2);
    expect(Buffer.concat(written).includes(Buffer.from(torrent.metainfo.infoHash, 'hex'))).toBe(
      false,
    );
  });
});

test('a torrent that is added or removed later is found, or not, by its obfuscated hash', async () => {
  const world = new World(torrent);
  const traits = { encryption: 'require' };
  const seed = await world.node({ pieces: 'all', traits });
  const node = await world.node({ peers: [seed], traits });
  await world.clock.until(node.isWhole, 5000);

  const { metainfo } = makeTorrent(KiB);
  const served = await seed.add(metainfo);
  const wanted = await node.add(metainfo, { peers: [seed.address] });
  await world.clock.advance(500);
  expect(wanted.peers()).toMatchObject([{ encrypted: true }]);

  await served.remove();
  await world.clock.advance(5000);
  expect(wanted.peers()).toEqual([]);
  expect(seed.log.lines.join('\n')).toContain('a torrent that is not running');
});

test('a caller that sends noise is dropped within a bounded number of bytes', async () => {
  const world = new World(torrent);
  const seed = await world.node({ pieces: 'all', traits: { encryption: 'allow' } });
  const caller = world.network.transport('10.9.9.9');
  const noise = fc.uint8Array({ minLength: 96 + 512 + 20, maxLength: 700 });
  await fc.assert(
    fc.asyncProperty(noise, async (bytes) => {
      const dialling = caller.dial(seed.address);
      await world.settle();
      const connection = await dialling;
      let closed = false;
      connection.receive({ data: () => undefined, closed: () => (closed = true) });
      connection.write(bytes);
      await world.settle();
      expect(closed).toBe(true);
    }),
    { numRuns: 30 },
  );
  const node = await world.node({ peers: [seed], traits: { encryption: 'require' } });
  await world.clock.until(node.isWhole, 5000);
});
