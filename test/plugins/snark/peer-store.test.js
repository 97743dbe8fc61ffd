import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PeerStore, senderOf } from '../../../plugins/snark/api/index.ts';
import { ipAddress } from '../../../plugins/snark/api/index.ts';
import { seededRandom } from '../../support/fake-clock.js';

const LIMITS = { lifetimeMs: 3000, peers: 60, peersPerTorrent: 25, peersPerSender: 30 };
const everyone = (store, hash) => store.sample(hash, 999, { local: true }, () => true);

test('the store keeps its bounds and its counts, whatever is announced', () => {
  const step = fc.record({
    hash: fc.constantFrom(...'aaabbcd'),
    key: fc.constantFrom(...'xxxyz'),
    port: fc.nat(40),
    seed: fc.boolean(),
    action: fc.constantFrom('put', 'put', 'put', 'put', 'remove', 'wait'),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 400, size: 'max' }), (steps) => {
      let now = 0;
      const store = new PeerStore(LIMITS, { now: () => now }, seededRandom(1));
      for (const { hash, key, port, seed, action } of steps) {
        const peer = { compact: `${key}${port}`, sender: { key, local: false }, seed };
        if (action === 'wait') now += 100;
        else if (action === 'remove') store.remove(hash, peer.compact);
        else if (store.put(hash, peer)) expect(store.find(hash, peer.compact)).toBe(peer);
      }
      const lists = [...'abcd'].map((hash) => {
        const peers = everyone(store, hash);
        const seeders = peers.filter(({ seed }) => seed).length;
        expect(store.counts(hash)).toEqual({ seeders, leechers: peers.length - seeders });
        expect(new Set(peers.map(({ compact }) => compact)).size).toBe(peers.length);
        expect(peers.length).toBeLessThanOrEqual(LIMITS.peersPerTorrent);
        return peers;
      });
      const ofX = (peers) => peers.filter(({ sender }) => sender.key === 'x').length;
      expect(Math.max(...lists.map(ofX))).toBeLessThanOrEqual(16);
      expect(ofX(lists.flat())).toBeLessThanOrEqual(LIMITS.peersPerSender);
      expect(lists.flat().length).toBeLessThanOrEqual(LIMITS.peers);
      const torrents = lists.filter(({ length }) => length > 0).length;
      expect(store.size()).toEqual({ torrents, peers: lists.flat().length });
      now += 3100;
      expect(store.size()).toEqual({ torrents: 0, peers: 0 });
    }),
    { numRuns: 40 },
  );
});

test('an IPv6 /64 is one sender', () => {
  const [a, b, c] = ['2a00::1', '2a00::ffff:2', '2a00:0:0:1::1'].map(
    (host) => senderOf(ipAddress(host, 1)).key,
  );
  expect([a === b, a === c]).toEqual([true, false]);
});
