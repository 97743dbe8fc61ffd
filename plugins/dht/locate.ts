import { randomBytes } from 'node:crypto';
import { withDeadline, type Scheduler } from '../../core/api/index.js';
import { hostScope, type PeerAddress, type Transport } from '../snark/api/index.js';
import { ID_BYTES } from './kademlia/id.js';
import { readMessage, writeQuery } from './kademlia/krpc.js';

const RESEND_MS = 1000;
const LIMIT_MS = 4000;

/**
 * Finds the address of a node whose name only a proxy can resolve. The DHT identifies nodes by
 * address, so we ping the name, and the proxy reports where the answer came from.
 */
export async function locate(
  node: PeerAddress,
  open: Transport['openDatagrams'],
  scheduler: Scheduler,
): Promise<string> {
  const transaction = randomBytes(4);
  const ping = writeQuery(transaction, 'ping', { id: randomBytes(ID_BYTES) }, true);
  let settle: (outcome: string | Error) => void;
  const answer = new Promise<string | Error>((resolve) => (settle = resolve));
  const channel = await open(node, {
    error: (error) => settle(error),
    message(packet, from) {
      if (!readMessage(packet)?.transaction.equals(transaction)) return;
      const isKnown = from && hostScope(from.host) !== 'none';
      settle(
        isKnown ? from.host : new Error(`the proxy does not tell the address of ${node.host}`),
      );
    },
  });
  const resend = scheduler.every(RESEND_MS, () => channel.send(ping));
  try {
    channel.send(ping);
    const outcome = await withDeadline(scheduler, LIMIT_MS, `${node.host} does not answer`, answer);
    if (outcome instanceof Error) throw outcome;
    return outcome;
  } finally {
    resend.cancel();
    channel.close();
  }
}
