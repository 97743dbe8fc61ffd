import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shuffle } from '../../../../core/api/index.ts';
import { PieceHasher } from '../../../../plugins/snark/api/index.ts';
import { PieceBuffer } from '../../../../plugins/snark/swarm/piece-buffer.ts';
import { BufferPool, WriteCache } from '../../../../plugins/snark/swarm/write-cache.ts';
import { KiB, MiB, seededBytes } from '../../../support/data.js';
import { seededRandom } from '../../../support/fake-clock.js';
import { MemoryStorage } from '../../../support/sim/storage.js';
import { sha1 } from '../../../support/torrents.js';

const BLOCK = 16 * KiB;
const OFFSET = 1000;
const source = seededBytes(9 * MiB);

test('in any order and under any budget, a piece is hashed and written exactly', async () => {
  const sizes = fc.oneof(
    fc.integer({ min: 1, max: MiB }),
    fc.integer({ min: 1, max: source.length }),
  );
  await fc.assert(
    fc.asyncProperty(
      sizes,
      fc.constantFrom(MiB, 64 * MiB),
      fc.nat(),
      async (size, budget, seed) => {
        const content = source.subarray(0, size);
        const storage = new MemoryStorage({ geometry: { totalBytes: OFFSET + size } });
        const cache = new WriteCache(new BufferPool(), budget);
        const buffer = new PieceBuffer(
          storage,
          cache,
          { diskFailed: expect.unreachable },
          OFFSET,
          size,
          new PieceHasher('v1'),
        );
        const random = seededRandom(seed);
        const blocks = [...Array(Math.ceil(size / BLOCK)).keys()];
        for (const block of seed % 2 ? shuffle(blocks, random) : blocks) {
          buffer.add(block, content, block * BLOCK, Math.min(size, (block + 1) * BLOCK));
          if (random() < 0.3) await Promise.resolve();
        }
        expect((await buffer.digest()).sha1).toEqual(sha1(content));
        await buffer.commit();
        expect(storage.bytes.subarray(OFFSET).equals(content)).toBe(true);
        expect(storage.writes.reduce((sum, { length }) => sum + length, 0)).toBe(size);
        expect(cache.usedBytes).toBe(0);
      },
    ),
    { numRuns: 40 },
  );
});
