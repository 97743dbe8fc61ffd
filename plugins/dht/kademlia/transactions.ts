import type { Timer } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import type { DhtContext } from './context.js';
import { writeQuery, type Fields, type Reply } from './krpc.js';

const TRANSACTION_BYTES = 4;
/** This is more than all concurrent look-ups can have in flight. */
const MAX_PENDING = 4096;

/** `refused` is an error in reply, or a query that could not be sent or is no longer wanted. */
export type Outcome = Reply | 'silent' | 'refused';

export interface Request {
  to: PeerAddress;
  method: string;
  args: Fields;
  /** Checked before the query is sent again. */
  wanted?: () => boolean;
  /** No reply has come in the usual time, and the query has been sent again. */
  slow?: () => void;
  /** Called once, and never before `send` returns. */
  done: (outcome: Outcome) => void;
}

/** Our queries that await a reply. */
export class Transactions {
  private readonly pending = new Map<number, { request: Request; timer: Timer }>();

  constructor(
    private readonly context: DhtContext,
    private readonly resendMs: number,
  ) {}

  send(request: Request): void {
    const { context, pending, resendMs } = this;
    let number: number;
    do number = Math.floor(context.random() * 2 ** 32) | 0;
    while (pending.has(number));
    const transaction = Buffer.allocUnsafe(TRANSACTION_BYTES);
    transaction.writeInt32BE(number);
    const packet = writeQuery(transaction, request.method, request.args, context.readOnly);
    const sent = pending.size < MAX_PENDING && context.send(packet, request.to);
    let resent = false;
    const timer = context.scheduler.after(sent ? resendMs : 0, () => {
      if (!sent || resent || request.wanted?.() === false) {
        pending.delete(number);
        request.done(resent ? 'silent' : 'refused');
        return;
      }
      resent = true;
      context.send(packet, request.to);
      timer.force(2 * resendMs);
      request.slow?.();
    });
    pending.set(number, { request, timer });
  }

  /** Completes a query. Returns false if no such transaction was sent to that address. */
  settle(transaction: Buffer, from: PeerAddress, outcome: Outcome): boolean {
    if (transaction.length !== TRANSACTION_BYTES) return false;
    const number = transaction.readInt32BE();
    const { request, timer } = this.pending.get(number) ?? {};
    if (request?.to.host !== from.host || request.to.port !== from.port) return false;
    this.pending.delete(number);
    timer?.cancel();
    request.done(outcome);
    return true;
  }

  /** Drops every pending query without calling its `done`. */
  stop(): void {
    for (const { timer } of this.pending.values()) timer.cancel();
    this.pending.clear();
  }
}
