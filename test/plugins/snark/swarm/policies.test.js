import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inOrder } from '../../../../plugins/snark/swarm/in-order.ts';
import { rarestFirst } from '../../../../plugins/snark/swarm/rarest-first.ts';
import { RequestRing } from '../../../../plugins/snark/swarm/pipeline.ts';
import { titForTat } from '../../../../plugins/snark/swarm/tit-for-tat.ts';
import { seededRandom } from '../../../support/fake-clock.js';

describe('pickers', () => {
  const piece = fc.record({
    wanted: fc.boolean(),
    priority: fc.nat(2),
    availability: fc.nat(31),
    offered: fc.boolean(),
  });

  const viewOf = (pieces, piecesHeld) => ({
    pieceCount: pieces.length,
    piecesHeld,
    wanted: (index) => pieces[index].wanted,
    priority: (index) => pieces[index].priority,
    availability: (index) => pieces[index].availability,
  });

  test('after any changes, rarest-first picks a best piece: common at first, then rare', () => {
    const changes = fc.array(fc.tuple(fc.nat(), piece), { minLength: 1, maxLength: 50 });
    fc.assert(
      fc.property(
        fc.array(piece, { minLength: 1, maxLength: 60 }),
        changes,
        fc.nat(8),
        (initial, steps, held) => {
          const pieces = [...initial];
          const picker = rarestFirst.createPicker(viewOf(pieces, held), seededRandom(1));
          const score = ({ priority, availability }) =>
            priority * 100 + (held < 4 ? availability : -availability);
          for (const [at, change] of steps) {
            pieces[at % pieces.length] = change;
            picker.changed(at % pieces.length);
            const eligible = pieces.filter(({ wanted, offered }) => wanted && offered);
            const picked =
              pieces[picker.pick({ seed: true, has: (index) => pieces[index].offered })];
            if (eligible.length === 0) expect(picked).toBeUndefined();
            else
              expect(eligible.includes(picked) && score(picked)).toBe(
                Math.max(...eligible.map(score)),
              );
          }
        },
      ),
    );
  });

  test('after any changes, in-order picks the earliest piece of the highest priority', () => {
    const changes = fc.array(fc.tuple(fc.nat(), piece), { minLength: 1, maxLength: 50 });
    fc.assert(
      fc.property(fc.array(piece, { minLength: 1, maxLength: 30 }), changes, (initial, steps) => {
        const pieces = [...initial];
        const picker = inOrder.createPicker(viewOf(pieces, 0));
        for (const [at, change] of steps) {
          pieces[at % pieces.length] = change;
          picker.changed(at % pieces.length);
          const [best] = [...pieces.keys()]
            .filter((index) => pieces[index].wanted && pieces[index].offered)
            .sort((a, b) => pieces[b].priority - pieces[a].priority);
          expect(picker.pick({ has: (index) => pieces[index].offered })).toBe(best);
        }
      }),
    );
  });

  test('different downloaders start with different pieces', () => {
    const pieces = Array(1000).fill({ wanted: true, priority: 1, availability: 0 });
    const firstPick = (seed) =>
      rarestFirst
        .createPicker(viewOf(pieces, 0), seededRandom(seed))
        .pick({ seed: true, has: () => true });
    expect(new Set([...Array(20).keys()].map(firstPick)).size).toBeGreaterThan(14);
  });
});

describe('tit for tat', () => {
  const NOW = 1_000_000;
  const candidate = fc.record({
    downloadRate: fc.nat(1000),
    uploadRate: fc.nat(1000),
    snubbed: fc.boolean(),
    choked: fc.boolean(),
    connectedAt: fc.nat(NOW),
    chokeChangedAt: fc.nat(NOW),
  });
  const plain = (overrides) => ({
    downloadRate: 0,
    uploadRate: 0,
    snubbed: false,
    choked: true,
    connectedAt: 0,
    chokeChangedAt: 0,
    ...overrides,
  });
  const picker = (seed = 1) => titForTat.createPicker(seededRandom(seed));

  test('fills the slots exactly, and at most one goes to a peer worse than one left out', () => {
    fc.assert(
      fc.property(
        fc.array(candidate, { maxLength: 20 }),
        fc.integer({ min: 1, max: 8 }),
        fc.boolean(),
        (peers, slots, seeding) => {
          const chosen = picker().choose(peers, { now: NOW, slots, seeding });
          expect(new Set(chosen).size).toBe(Math.min(slots, peers.length));
          expect(chosen).toHaveLength(new Set(chosen).size);
          if (seeding) return;
          const merit = (peer) => (peer.snubbed ? 0 : 2000) + peer.downloadRate;
          const bestLeftOut = Math.max(
            ...peers.filter((peer) => !chosen.includes(peer)).map(merit),
          );
          expect(chosen.filter((peer) => merit(peer) < bestLeftOut).length).toBeLessThanOrEqual(1);
        },
      ),
    );
  });

  test('the optimistic unchoke lasts 30 s, then moves on', () => {
    const peers = [plain({ downloadRate: 9 }), plain(), plain(), plain()];
    const choker = picker();
    const lucky = [0, 10_000, 20_000, 30_000].map(
      (elapsed) => choker.choose(peers, { now: NOW + elapsed, slots: 2, seeding: false })[1],
    );
    expect(lucky.map((peer) => peer === lucky[0])).toEqual([true, true, true, false]);
  });

  test('a newcomer is three times as likely to get it', () => {
    const peers = [plain({ downloadRate: 9 }), plain(), plain({ connectedAt: NOW })];
    const random = seededRandom(7);
    const draws = Array.from({ length: 2000 }, () =>
      titForTat.createPicker(random).choose(peers, { now: NOW, slots: 2, seeding: false }),
    );
    expect(draws.filter((chosen) => chosen[1] === peers[2]).length / 2000).toBeCloseTo(0.75, 1);
  });
});

test('the request ring behaves as a Map from block to time', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(60), { maxLength: 400, size: 'max' }), fc.nat(400), (ids, time) => {
      const [ring, model] = [new RequestRing(), new Map()];
      ids.forEach((id, now) => {
        expect(ring.has(id)).toBe(model.has(id));
        if (model.delete(id)) expect(ring.delete(id)).toBe(true);
        else ring.add(id, model.set(id, now).get(id));
      });
      expect(ring.size).toBe(model.size);
      expect(ring.askedBy(time)).toEqual([...model.keys()].filter((id) => model.get(id) <= time));
    }),
  );
});
