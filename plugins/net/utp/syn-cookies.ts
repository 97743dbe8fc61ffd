import { createHmac } from 'node:crypto';
import type { PeerAddress } from '../../snark/api/index.js';
import { flowKey } from './flow-table.js';
import { ahead, wrap, type Packet } from './packet.js';

/** A cookie is valid for the rest of its period and for the next one. */
const COOKIE_PERIOD_MS = 30_000;
/** How many of a new peer's packets may overtake its first. */
const MAX_OVERTAKING = 64;
const STRAYS = { perHost: 64, total: 8192, forgetAfterMs: 10_000 };

/**
 * Admits only peers that receive our packets, and stores nothing for a SYN. Our first sequence
 * number is a keyed hash of the peer's address, which its next packet must acknowledge. That is
 * only 16 bits, so each host gets few tries.
 */
export class SynCookies {
  private readonly strays = new Map<string, Set<number>>();
  private strayCount = 0;
  private forgetAt = 0;

  constructor(private readonly secret: Buffer) {}

  /** The sequence number with which to answer a SYN. */
  firstSeq(syn: Packet, from: PeerAddress, now: number): number {
    return wrap(syn.seq + 1 + this.cookie(from, syn.connectionId + 1, now));
  }

  /** What to do with a packet that belongs to no connection. */
  classify(packet: Packet, from: PeerAddress, now: number): 'admit' | 'reset' | 'ignore' {
    if (now >= this.forgetAt || this.strayCount >= STRAYS.total) {
      this.strays.clear();
      this.strayCount = 0;
      this.forgetAt = now + STRAYS.forgetAfterMs;
    }
    const key = flowKey(from.port, packet.connectionId);
    const strays = this.strays.get(from.host) ?? new Set();
    if (strays.has(key) || strays.size >= STRAYS.perHost) return 'ignore';

    // How many packets the peer has sent between its SYN and this one, if its cookie is right.
    const counts = [now, now - COOKIE_PERIOD_MS].map((time) =>
      ahead(packet.seq, packet.ack + 1 - this.cookie(from, packet.connectionId, time)),
    );
    if (counts.includes(0)) return 'admit';
    if (counts.some((count) => count > 0 && count <= MAX_OVERTAKING)) return 'ignore';
    this.strays.set(from.host, strays.add(key));
    this.strayCount++;
    return 'reset';
  }

  private cookie({ host, port }: PeerAddress, connectionId: number, now: number): number {
    const text = `${host} ${flowKey(port, connectionId)} ${Math.floor(now / COOKIE_PERIOD_MS)}`;
    return createHmac('sha256', this.secret).update(text).digest().readUInt16BE(0);
  }
}
