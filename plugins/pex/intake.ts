import { formatAddress, hostScope, type ExtensionChannel, type PeerAddress } from 'boojum/api';
import type { Dialect } from './dialects.js';
import { MAX_LISTED, readChanges } from './messages.js';

/** Twice what BEP 11 allows. */
const MESSAGES_PER_MINUTE = 2;
const MAX_LATER_PEERS = 100;
/** This many in a minute is no longer a mistake. */
const FLOOD = 20;
/** Addresses that one peer has given us and not taken back. */
const MAX_STANDING = 500;

/** BEP 11: one port of a host is enough, except behind our own router, where hosts are few. */
const keyOf = (address: PeerAddress): string =>
  hostScope(address.host) === 'public' ? address.host : formatAddress(address);

/** Limits what one peer can feed us. */
export class Intake {
  private readonly standing = new Set<string>();
  private minute = { start: -Infinity, messages: 0 };
  private allowance = MAX_LISTED;

  constructor(
    private readonly channel: ExtensionChannel,
    private readonly dialect: Dialect,
  ) {}

  /** The addresses worth dialling, or undefined if the message is too soon. Throws if it is bad. */
  read(payload: Buffer, now: number): PeerAddress[] | undefined {
    if (now - this.minute.start >= 60_000) this.minute = { start: now, messages: 0 };
    if (++this.minute.messages >= FLOOD) throw new Error('a flood of PEX messages');
    if (this.minute.messages > MESSAGES_PER_MINUTE) return undefined;

    const { standing, channel, dialect } = this;
    const { added, dropped } = readChanges(payload, dialect, channel.address.network);
    const wantsSeeds = channel.swarm.progress().left > 0;
    const fresh: PeerAddress[] = [];
    for (const address of dropped) standing.delete(keyOf(address));
    for (const { address, seed } of added) {
      if (fresh.length >= this.allowance || standing.size >= MAX_STANDING) break;
      if ((seed && !wantsSeeds) || !dialect.concerns(address, channel.address)) continue;
      if (!standing.has(keyOf(address))) fresh.push(address);
      standing.add(keyOf(address));
    }
    this.allowance = MAX_LATER_PEERS;
    return fresh;
  }
}
