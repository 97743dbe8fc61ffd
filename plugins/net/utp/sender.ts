import { SentPackets, type SentPacket } from './sent-packets.js';
import { Ledbat } from './ledbat.js';
import { SendBuffer } from './send-buffer.js';
import { ahead, HEADER_BYTES, PacketType, type Packet } from './packet.js';
import { QueueDelay } from './queue-delay.js';
import { RoundTrip } from './round-trip.js';

const DUPLICATE_ACKS = 3;
const MAX_BACKOFF_MS = 8000;
/** A packet whose ack is further behind than this is stray or forged. */
const MAX_ACK_AGE = 1024;

/** The outgoing half of a connection: what to send, when, and when to send it again. */
export class UtpSender {
  readonly sendBuffer = new SendBuffer();
  readonly delay = new QueueDelay();
  /** Since when we have waited for the peer to acknowledge data or to report a full window. */
  waitingSince: number | undefined;
  private readonly roundTrip = new RoundTrip();
  private readonly sentPackets: SentPackets;
  private readonly ledbat: Ledbat;
  private fin: 'none' | 'wanted' | 'sent' = 'none';
  private peerWindowBytes = 0;
  private duplicateAcks = 0;
  /** The window has already been halved for the losses up to this `sendOrder`. */
  private recoveryPoint = 0;
  /** Whether to send the next packet even if the windows are full. */
  private urgent = false;
  /** The time of the last acknowledged data or the last timeout. */
  private timerSetAt = 0;
  private timeouts = 0;
  private probed = false;

  constructor(
    firstSeq: number,
    packetBytes: number,
    private readonly transmit: (bytes: Buffer, type: number, seq: number) => void,
  ) {
    this.sentPackets = new SentPackets(firstSeq, packetBytes, this.roundTrip);
    this.ledbat = new Ledbat(packetBytes - HEADER_BYTES);
  }

  get nextSeq(): number {
    return this.sentPackets.nextSeq;
  }

  /** Whether the peer has acknowledged all data and the FIN. */
  get finished(): boolean {
    return this.fin === 'sent' && !this.sentPackets.oldest;
  }

  /** When `send` must next be called, unless a packet arrives first. */
  get deadline(): number {
    if (this.waitingSince === undefined) return Infinity;
    return Math.min(this.timeoutAt, this.probeAt);
  }

  private get timeoutAt(): number {
    const { timeoutMs } = this.roundTrip;
    const backedOff = Math.min(timeoutMs * 2 ** this.timeouts, MAX_BACKOFF_MS);
    return this.timerSetAt + Math.max(timeoutMs, backedOff);
  }

  private get probeAt(): number {
    return this.probed || !this.sentPackets.oldest
      ? Infinity
      : this.timerSetAt + this.roundTrip.probeMs;
  }

  private get peerIsFull(): boolean {
    return this.peerWindowBytes < this.ledbat.payloadBytes;
  }

  /** Sends a FIN after the data that is still in the send buffer. */
  finish(): void {
    this.fin = 'wanted';
  }

  /** Whether the packet's ack fits what we have sent. */
  recognises({ ack, type }: Packet): boolean {
    // A reset may answer an ack, which bears the number of the next packet.
    const newest = type === PacketType.reset ? this.nextSeq : this.nextSeq - 1;
    return ahead(ack, newest) <= 0 && this.sentPackets.covered(ack) >= -MAX_ACK_AGE;
  }

  handlePacket(packet: Packet, now: number): void {
    const { sentPackets, roundTrip } = this;
    const covered = sentPackets.covered(packet.ack);
    if (covered === 0) this.countDuplicate(packet);
    if (covered >= 0) {
      if (this.peerIsFull && packet.windowBytes > this.peerWindowBytes) this.timeouts = 0;
      this.peerWindowBytes = packet.windowBytes;
    }
    this.delay.addOutward(packet.delayMicros, now);
    const bytes = sentPackets.acknowledge(packet, now);
    if (this.waitingSince !== undefined && (bytes > 0 || this.peerIsFull)) this.waitingSince = now;
    if (bytes === 0) return;
    this.timerSetAt = now;
    this.timeouts = this.duplicateAcks = 0;
    this.probed = false;
    // The one-way delay cannot exceed the round trip, whatever the clocks say.
    const roundTripMs = roundTrip.ms ?? 0;
    this.ledbat.acked(bytes, Math.min(this.delay.ms, roundTripMs), roundTripMs, now);
    if (packet.sackBits > 0) this.onLoss(sentPackets.loseOvertaken());
  }

  send(now: number): void {
    if (this.waitingSince !== undefined) this.checkTimers(now);
    else if (this.sendBuffer.bytes > 0 && now > this.timeoutAt) this.onIdle();
    this.ledbat.limiting = false;
    for (let packet = this.next(); packet; packet = this.next()) {
      const { buffer, payloadBytes, seq } = packet;
      const length = HEADER_BYTES + payloadBytes;
      const type = payloadBytes > 0 ? PacketType.data : PacketType.fin;
      if (packet === this.sentPackets.oldest) this.timerSetAt = now;
      this.sentPackets.sent(packet, now);
      this.transmit(length === buffer.length ? buffer : buffer.subarray(0, length), type, seq);
      this.urgent = false;
    }
    this.urgent = false;
    if (!this.sentPackets.oldest && this.sendBuffer.bytes === 0) this.waitingSince = undefined;
    else this.waitingSince ??= this.timerSetAt = now;
  }

  /** After an idle period, restarts with a small window and frees the spare packet buffers. */
  onIdle(): void {
    this.ledbat.idled();
    this.sentPackets.freeSpares();
  }

  private next(): SentPacket | undefined {
    const { sentPackets, sendBuffer } = this;
    const { due } = sentPackets;
    if (due) return this.fitsWindow(due.payloadBytes) ? due : undefined;
    if (sentPackets.isFull) return undefined;
    if (sendBuffer.bytes === 0) {
      if (this.fin !== 'wanted') return undefined;
      this.fin = 'sent';
      return sentPackets.add(0);
    }
    const room = this.peerWindowBytes - sentPackets.bytesInFlight;
    let size = Math.min(sendBuffer.bytes, this.ledbat.payloadBytes);
    // With nothing in flight, no ack will widen the window. A zero window is probed with one byte.
    if (!sentPackets.oldest && (room > 0 || this.urgent)) size = Math.min(size, Math.max(1, room));
    else if (size > room) return undefined;
    if (!this.fitsWindow(size)) return undefined;
    const packet = sentPackets.add(size);
    sendBuffer.take(packet.buffer, HEADER_BYTES, HEADER_BYTES + size);
    return packet;
  }

  private fitsWindow(bytes: number): boolean {
    const { bytesInFlight } = this.sentPackets;
    if (this.urgent || bytesInFlight === 0) return true;
    this.ledbat.limiting = bytesInFlight + bytes > this.ledbat.windowBytes;
    return !this.ledbat.limiting;
  }

  private checkTimers(now: number): void {
    if (now < this.deadline) return;
    if (now >= this.timeoutAt) {
      // A peer with a full window drops packets, which is no sign of congestion.
      if (this.timeouts === 0 && !this.peerIsFull) this.ledbat.timedOut();
      this.timeouts++;
      this.timerSetAt = now;
      this.recoveryPoint = this.sentPackets.sendOrder;
      this.sentPackets.loseAll();
    } else {
      // Too few packets may follow a lost one to show that it is lost.
      this.sentPackets.loseOldest();
    }
    this.probed = this.urgent = true;
  }

  /** Detects a loss by duplicate acks, for peers that send no selective acks. */
  private countDuplicate({ type, sackBits, windowBytes }: Packet): void {
    const { oldest } = this.sentPackets;
    if (type !== PacketType.state || sackBits > 0 || windowBytes > this.peerWindowBytes) return;
    if (oldest?.sends !== 1 || ++this.duplicateAcks !== DUPLICATE_ACKS) return;
    this.sentPackets.loseOldest();
    this.onLoss(oldest.sendOrder);
  }

  private onLoss(lostOrder: number): void {
    if (lostOrder <= this.recoveryPoint) return;
    this.recoveryPoint = this.sentPackets.sendOrder;
    this.ledbat.lost();
    this.urgent = true;
  }
}
