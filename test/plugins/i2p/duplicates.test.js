import { expect, test } from 'vitest';
import { duplicateOf } from '../../../plugins/snark/swarm/peer-roster.ts';

test.each([
  ['i2p', 'a', 30_000, 'old'],
  ['i2p', 'a', 1000, 'new'],
  ['i2p', 'b', 30_000, undefined],
  ['ip', 'a', 30_000, 'new'],
])('on %s, a known peer id from host %s after %i ms ends the %s connection', (...row) => {
  const [network, from, later, loser] = row;
  const swarm = { network };
  const peer = (label, host, connectedAt) => {
    const identity = { peerId: Buffer.alloc(20), address: { host } };
    return { label, swarm, connectedAt, identity };
  };
  expect(duplicateOf(peer('new', from, later), [peer('old', 'a', 0)])?.label).toBe(loser);
});
