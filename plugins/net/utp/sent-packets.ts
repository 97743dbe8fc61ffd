import { ahead, HEADER_BYTES, wrap, type Packet } from './packet.js';
import type { RoundTrip } from './round-trip.js';

/** libutp drops packets that are further than this past a gap. */
const MAX_PACKETS = 1000;

export interface SentPacket {
  readonly buffer: Buffer;
  seq: number;
  /** 0 for the FIN. */
  payloadBytes: number;
  state: 'due' | 'in-flight' | 'arrived';
  sends: number;
  sentAt: number;
  /** The position of its latest send among all sends, by which a lost resend is detected too. */
  sendOrder: number;
}

/** The packets that the peer has not yet acknowledged in order, and which of them are lost. */
export class SentPackets {
  bytesInFlight = 0;
  /** The `sendOrder` of the latest send. */
  sendOrder = 0;
  private readonly packets: SentPacket[] = [];
  private spares: SentPacket[] = [];
  private dueCount = 0;
  /** The three highest `sendOrder` values that have arrived, highest first. */
  private readonly arrivals: [number, number, number] = [0, 0, 0];
  private newestArrival: SentPacket | undefined;

  constructor(
    public nextSeq: number,
    private readonly packetBytes: number,
    private readonly roundTrip: RoundTrip,
  ) {}

  get oldest(): SentPacket | undefined {
    return this.packets[0];
  }

  get isFull(): boolean {
    return this.packets.length >= MAX_PACKETS;
  }

  /** The first packet that waits to be sent again. */
  get due(): SentPacket | undefined {
    return this.dueCount > 0 ? this.packets.find(({ state }) => state === 'due') : undefined;
  }

  /** How many packets an ack newly covers. Negative if a later ack has overtaken it. */
  covered(ack: number): number {
    return ahead(ack + 1, this.nextSeq - this.packets.length);
  }

  /** Adds a packet. The caller fills in its payload and sends it. */
  add(payloadBytes: number): SentPacket {
    const packet = this.spares.pop() ?? this.blank();
    packet.seq = this.nextSeq;
    packet.payloadBytes = payloadBytes;
    packet.sends = 0;
    this.nextSeq = wrap(this.nextSeq + 1);
    this.packets.push(packet);
    this.setState(packet, 'due');
    return packet;
  }

  sent(packet: SentPacket, now: number): void {
    this.setState(packet, 'in-flight');
    packet.sends++;
    packet.sentAt = now;
    packet.sendOrder = ++this.sendOrder;
  }

  /** Returns how many bytes, including headers, are newly known to have arrived. */
  acknowledge(ack: Packet, now: number): number {
    const covered = this.covered(ack.ack);
    let bytes = 0;
    for (let bit = Math.max(0, -covered - 1); bit < ack.sackBits; bit++) {
      const packet = this.packets[covered + 1 + bit];
      if (!packet) break;
      if (ack.sacks(bit)) bytes += this.arrived(packet, now);
    }
    for (let count = 0; count < covered; count++) {
      const packet = this.packets.shift();
      if (!packet) break;
      bytes += this.arrived(packet, now);
      this.spares.push(packet);
    }
    if (this.newestArrival?.sends === 1) this.roundTrip.add(now - this.newestArrival.sentAt);
    this.newestArrival = undefined;
    return bytes;
  }

  /** Marks as lost what three later packets overtook. Returns the last lost `sendOrder`, or 0. */
  loseOvertaken(): number {
    let latest = 0;
    for (const packet of this.packets) {
      if (packet.state !== 'in-flight' || packet.sendOrder >= this.arrivals[2]) continue;
      this.setState(packet, 'due');
      latest = Math.max(latest, packet.sendOrder);
    }
    return latest;
  }

  loseOldest(): void {
    if (this.oldest) this.setState(this.oldest, 'due');
  }

  loseAll(): void {
    for (const packet of this.packets)
      if (packet.state === 'in-flight') this.setState(packet, 'due');
    // The peer is still waiting for the oldest packet, even if a selective ack has listed it.
    this.loseOldest();
  }

  freeSpares(): void {
    this.spares = [];
  }

  private arrived(packet: SentPacket, now: number): number {
    if (packet.state === 'arrived') return 0;
    this.setState(packet, 'arrived');
    if (packet.sendOrder > (this.newestArrival?.sendOrder ?? 0)) this.newestArrival = packet;
    // An ack that comes too soon after a resend is for the earlier copy.
    if (packet.sends === 1 || now - packet.sentAt >= (this.roundTrip.ms ?? 0) / 2) {
      const { arrivals } = this;
      arrivals[2] = Math.max(arrivals[2], Math.min(arrivals[1], packet.sendOrder));
      arrivals[1] = Math.max(arrivals[1], Math.min(arrivals[0], packet.sendOrder));
      arrivals[0] = Math.max(arrivals[0], packet.sendOrder);
    }
    return HEADER_BYTES + packet.payloadBytes;
  }

  private setState(packet: SentPacket, state: SentPacket['state']): void {
    if (packet.state === 'in-flight') this.bytesInFlight -= packet.payloadBytes;
    if (packet.state === 'due') this.dueCount--;
    packet.state = state;
    if (state === 'in-flight') this.bytesInFlight += packet.payloadBytes;
    if (state === 'due') this.dueCount++;
  }

  private blank(): SentPacket {
    const buffer = Buffer.allocUnsafe(this.packetBytes).fill(0, 0, HEADER_BYTES);
    return { buffer, seq: 0, payloadBytes: 0, state: 'arrived', sends: 0, sentAt: 0, sendOrder: 0 };
  }
}
