import { formatAddress, hostScope, type ExtensionChannel, type PeerAddress } from 'boojum/api';
import type { Dialect } from './dialects.js';
import { MAX_LISTED, readChanges } from './messages.js';

/** Twice the rate that BEP 11 allows. Further messages are ignored. */
const MESSAGES_PER_MINUTE = 2;
/** The most addresses taken from each message after the first. */
const MAX_LATER_PEERS = 100;
/** A peer that sends this many messages in a minute is disconnected. */
const FLOOD_MESSAGES = 20;
/** The most addresses that one peer may have added without dropping them again. */
const MAX_KNOWN = 500;

/** BEP 11 advises taking one port for each public host. Local hosts may have several. */
const keyOf = (address: PeerAddress): string =>
  hostScope(address.host) === 'public' ? address.host : formatAddress(address);

/** Reads one peer's PEX messages, and limits how many addresses it can give us. */
export class PexReceiver {
  private readonly known = new Set<string>();
  private minute = { start: -Infinity, messages: 0 };
  private allowance = MAX_LISTED;

  constructor(
    private readonly channel: ExtensionChannel,
    private readonly dialect: Dialect,
  ) {}

  /**
   * Returns the addresses worth dialling, or undefined if the message came too soon after others.
   * Throws if the message is malformed, or the peer is flooding us.
   */
  read(payload: Buffer, now: number): PeerAddress[] | undefined {
    if (now - this.minute.start >= 60_000) this.minute = { start: now, messages: 0 };
    if (++this.minute.messages >= FLOOD_MESSAGES) throw new Error('a flood of PEX messages');
    if (this.minute.messages > MESSAGES_PER_MINUTE) return undefined;

    const { known, channel, dialect } = this;
    const { added, dropped } = readChanges(payload, dialect, channel.address.network);
    const wantsSeeds = channel.swarm.progress().left > 0;
    const fresh: PeerAddress[] = [];
    for (const address of dropped) known.delete(keyOf(address));
    for (const { address, seed } of added) {
      if (fresh.length >= this.allowance || known.size >= MAX_KNOWN) break;
      if ((seed && !wantsSeeds) || !dialect.mayShare(address, channel.address)) continue;
      if (!known.has(keyOf(address))) fresh.push(address);
      known.add(keyOf(address));
    }
    this.allowance = MAX_LATER_PEERS;
    return fresh;
  }
}
