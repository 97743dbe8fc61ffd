import type { Receiver } from '../../snark/api/index.js';
import { ahead, HEADER_BYTES, PacketType, wrap, type Packet } from './packet.js';

export const WINDOW_BYTES = 1024 * 1024;
/** Once a port's connections together buffer this much, each gets only SCARCE_WINDOW_BYTES. */
const SHARED_BYTES = 32 * 1024 * 1024;
const SCARCE_WINDOW_BYTES = 16 * 1024;
/** How far past a gap a packet is kept. */
const MAX_AHEAD = 1024;
/** Counted for each packet besides its bytes, so that tiny packets cannot use much memory. */
const OVERHEAD_BYTES = 256;

/** All connections deliver their data from this buffer, which has room for a header in front. */
const staging = Buffer.allocUnsafeSlow(HEADER_BYTES + 256 * 1024);
const batch = staging.subarray(HEADER_BYTES);

/** How much the connections of one port have buffered in total. */
export interface BufferUsage {
  heldBytes: number;
}

/** The incoming half of a connection: puts packets in order, and keeps them until they are read. */
export class ReceiveBuffer {
  /** Whether the packets that are in order will be delivered in this turn of the event loop. */
  reading = false;
  /** The packets that are in order. Each is kept with HEADER_BYTES in front of its payload. */
  private ready: Buffer[] = [];
  private readonly early = new Map<number, Buffer>();
  private heldBytes = 0;
  private finSeq: number | undefined;

  constructor(
    /** The sequence number of the last packet that has arrived in order. */
    public ack: number,
    private readonly usage: BufferUsage,
  ) {}

  /** Whether the FIN and every packet before it have arrived. */
  get complete(): boolean {
    return this.ack === this.finSeq;
  }

  get isEmpty(): boolean {
    return this.ready.length === 0;
  }

  get hasGap(): boolean {
    return this.early.size > 0;
  }

  /** The numbers of the packets that came after a gap. */
  get pastGap(): number[] {
    return [...this.early.keys()];
  }

  get windowBytes(): number {
    return Math.max(0, this.capacity(this.reading) - this.heldBytes);
  }

  /** Takes a data packet or a FIN. True if it was the next data, whose ack can be delayed. */
  add({ type, seq, bytes, payloadStart }: Packet): boolean {
    const distance = ahead(seq, this.ack);
    if (distance < 1 || distance > MAX_AHEAD || this.early.has(seq)) return false;
    if (this.finSeq !== undefined && ahead(seq, this.finSeq) >= 0) return false;
    // The limit is twice the window, since the peer counts only payloads. A packet that fills a gap
    // is never refused.
    const isNext = distance === 1;
    const fillsGap = isNext && this.hasGap && this.isEmpty;
    const limit = 2 * this.capacity(isNext && this.reading);
    if (!fillsGap && this.heldBytes + bytes.length > limit) return false;

    if (type === PacketType.fin) this.finSeq = seq;
    const extra = payloadStart - HEADER_BYTES;
    const packet = extra === 0 ? bytes : Buffer.from(bytes.subarray(extra));
    this.hold(packet.length + OVERHEAD_BYTES);
    if (!isNext) {
      this.early.set(seq, packet);
      return false;
    }
    this.ready.push(packet);
    this.ack = seq;
    if (!this.hasGap) return !this.complete;
    this.closeGap();
    return false;
  }

  /** Hands over as many payloads as fit in one call. */
  deliver(receiver: Receiver): void {
    let [count, length] = [0, 0];
    for (const packet of this.ready) {
      if (length + packet.length > staging.length) break;
      length += packet.length - HEADER_BYTES;
      count++;
    }
    // Copied last first, so that each payload overwrites the next header and nothing is sliced.
    let end = length;
    for (const packet of this.ready.splice(0, count).reverse()) {
      end -= packet.length - HEADER_BYTES;
      staging.set(packet, end);
    }
    this.hold(-length - count * (HEADER_BYTES + OVERHEAD_BYTES));
    if (length > 0) receiver.data(batch, length);
  }

  dropReady(): void {
    for (const packet of this.ready) this.hold(-packet.length - OVERHEAD_BYTES);
    this.ready = [];
  }

  dropEarly(): void {
    for (const packet of this.early.values()) this.hold(-packet.length - OVERHEAD_BYTES);
    this.early.clear();
  }

  private closeGap(): void {
    while (!this.complete) {
      const seq = wrap(this.ack + 1);
      const packet = this.early.get(seq);
      if (!packet) return;
      this.early.delete(seq);
      this.ready.push(packet);
      this.ack = seq;
    }
    this.dropEarly();
  }

  /** The shared limit does not apply to bytes that are delivered in this turn of the event loop. */
  private capacity(passing: boolean): number {
    return passing || this.usage.heldBytes < SHARED_BYTES ? WINDOW_BYTES : SCARCE_WINDOW_BYTES;
  }

  private hold(bytes: number): void {
    this.heldBytes += bytes;
    this.usage.heldBytes += bytes;
  }
}
