import type { Connection, PeerAddress, Receiver } from '../../snark/api/index.js';
import { ReceiveBuffer, WINDOW_BYTES, type BufferUsage } from './receive-buffer.js';
import { ahead, HEADER_BYTES, micros, PacketType, selectiveAck, writeHeader } from './packet.js';
import type { PacketHeader, Packet } from './packet.js';
import { UtpSender } from './sender.js';

/** A 1400-byte IP packet passes PPPoE and most VPNs unfragmented. IPv6 guarantees only 1280. */
const DATAGRAM_BYTES = { v4: 1372, v6: 1232 };

/** The ack of a single packet waits this long for a second packet, or for data to be sent with. */
const ACK_DELAY_MS = 5;
/** Sending an ack costs more than receiving a packet, so a fast stream gets fewer acks. */
const ACK_SPACING = { ms: 1, packets: 32 };
/** Some NAT gateways forget a UDP flow after 30 seconds. */
const KEEP_ALIVE_MS = 29_000;
const UNANSWERED_LIMIT_MS = 60_000;
/** libtorrent sends no keep-alives of its own, and BitTorrent's come every two minutes. */
const SILENCE_LIMIT_MS = 300_000;
/** libtorrent never probes a zero window, so the ack that reopens the window is repeated. */
const REOPEN = { bytes: 4096, repeats: 3, everyMs: 500 };
/** What a closed connection still tries to deliver, as the system would for TCP. */
const LINGER = { bytes: 64 * 1024, ms: 10_000 };

/** What the handshake agreed on. */
export interface HandshakeResult {
  remote: PeerAddress;
  sendId: number;
  /** The sequence number of our first packet. */
  seq: number;
  /** The sequence number just before that of the peer's first packet. */
  ack: number;
}

/** What a connection needs from its endpoint. */
export interface ConnectionHost {
  readonly usage: BufferUsage;
  now(): number;
  /** The buffer is reused, but only by this connection, so a late send does no harm. */
  send(bytes: Buffer): void;
  /** Asks for a call to `step`, after the datagrams that are waiting have been read. */
  wake(): void;
  /** Tells the endpoint to pass no more packets to this connection. */
  release(): void;
}

type State =
  | { name: 'open' }
  /** Closed on our side, and waiting for the peer to take the rest. */
  | { name: 'closing'; until: number }
  /** No packets are sent or received, though bytes may still wait to be read. */
  | { name: 'ended'; error: Error | undefined };

/**
 * An established connection (BEP 29), without I/O or timers. Packets and calls only change its
 * state. `step` then acts on all of them at once, so that acks and deliveries come in batches.
 */
export class UtpConnection implements Connection {
  readonly protocol = 'utp';
  readonly remote: PeerAddress;
  private state: State = { name: 'open' };
  private receiver: Receiver | undefined;
  private readonly receiveBuffer: ReceiveBuffer;
  private readonly sender: UtpSender;
  /** The header of the last packet that we sent. */
  private readonly header: PacketHeader;
  private readonly bareHeader = Buffer.alloc(HEADER_BYTES);
  /** When the next ack is due. The first is due at once, since it completes the handshake. */
  private ackAt = 0;
  private reopenings = 0;
  private lastReceivedAt: number;
  private lastSentAt: number;

  constructor(
    { remote, sendId, seq, ack }: HandshakeResult,
    private readonly host: ConnectionHost,
  ) {
    this.remote = remote;
    this.receiveBuffer = new ReceiveBuffer(ack, host.usage);
    const packetBytes = remote.host.includes(':') ? DATAGRAM_BYTES.v6 : DATAGRAM_BYTES.v4;
    this.sender = new UtpSender(seq, packetBytes, this.transmit);
    this.header = {
      type: PacketType.state,
      connectionId: sendId,
      sentMicros: 0,
      delayMicros: 0,
      windowBytes: WINDOW_BYTES,
      seq,
      ack,
    };
    this.lastReceivedAt = this.lastSentAt = host.now();
  }

  get sendId(): number {
    return this.header.connectionId;
  }

  get queuedBytes(): number {
    return this.sender.sendBuffer.bytes;
  }

  receive(receiver: Receiver): void {
    this.receiver = receiver;
    this.resume();
  }

  write(bytes: Uint8Array, done?: () => void): void {
    this.sender.sendBuffer.add(this.state.name === 'open' ? bytes : Buffer.alloc(0), done);
    this.host.wake();
  }

  pause(): void {
    this.receiveBuffer.reading = false;
  }

  resume(): void {
    this.receiveBuffer.reading = this.receiver !== undefined;
    this.host.wake();
  }

  close(): void {
    if (this.state.name === 'open') {
      this.state = { name: 'closing', until: this.host.now() + LINGER.ms };
      this.sender.sendBuffer.truncate(LINGER.bytes);
      this.sender.finish();
    }
    this.receiveBuffer.dropReady();
    this.host.wake();
  }

  /** Ends the connection at once, and sends the peer a reset. */
  abort(error: Error): void {
    this.receiveBuffer.dropReady();
    if (this.state.name === 'ended') return;
    this.transmit(this.bareHeader, PacketType.reset, this.sender.nextSeq);
    this.end(error);
  }

  handlePacket(packet: Packet): void {
    if (this.state.name === 'ended' || !this.sender.recognises(packet)) return;
    if (packet.type === PacketType.reset) {
      this.end(new Error('connection reset'));
      return;
    }
    const now = (this.lastReceivedAt = this.host.now());
    this.header.delayMicros = (micros(now) - packet.sentMicros) | 0;
    this.sender.delay.addInward(this.header.delayMicros, now);
    this.sender.handlePacket(packet, now);
    if (packet.type !== PacketType.state) {
      this.ackAt = Math.min(this.ackAt, this.receiveBuffer.add(packet) ? this.delayAck(now) : now);
      this.reopenings = 0;
    }
    this.host.wake();
  }

  /** Does what is due, and returns the time by which it must be called again. */
  step(): number {
    if (this.state.name === 'closing') this.receiveBuffer.dropReady();
    while (this.receiver && this.receiveBuffer.reading && !this.receiveBuffer.isEmpty) {
      this.receiveBuffer.deliver(this.receiver);
    }
    if (this.state.name !== 'ended') this.sendDue(this.host.now());
    this.sender.sendBuffer.notify();
    this.reportEnd();
    if (this.state.name === 'ended') return Infinity;
    const keepAliveAt = this.lastSentAt + KEEP_ALIVE_MS;
    return Math.min(this.ackAt, keepAliveAt, this.sender.deadline, this.givesUpAt);
  }

  private get givesUpAt(): number {
    if (this.state.name === 'closing') return this.state.until;
    const { waitingSince } = this.sender;
    if (waitingSince === undefined) return this.lastReceivedAt + SILENCE_LIMIT_MS;
    return waitingSince + UNANSWERED_LIMIT_MS;
  }

  private delayAck(now: number): number {
    const packets = ahead(this.receiveBuffer.ack, this.header.ack);
    if (packets === 1) return now + ACK_DELAY_MS;
    return packets < ACK_SPACING.packets ? this.lastSentAt + ACK_SPACING.ms : now;
  }

  private sendDue(now: number): void {
    if (this.receiveBuffer.complete || this.sender.finished) {
      // BitTorrent has no use for a half-closed connection, so either FIN ends both directions.
      if (this.receiveBuffer.complete) this.acknowledge();
      this.end(undefined);
      return;
    }
    if (now >= this.givesUpAt) {
      this.abort(new Error('timed out'));
      return;
    }
    const advertised = this.header.windowBytes;
    if (this.receiveBuffer.windowBytes >= 2 * advertised + REOPEN.bytes) {
      this.ackAt = now;
      if (advertised < REOPEN.bytes) this.reopenings = REOPEN.repeats;
    }
    this.sender.send(now);
    if (now >= this.lastSentAt + KEEP_ALIVE_MS) {
      this.sender.onIdle();
      this.ackAt = now;
    }
    if (now >= this.ackAt) this.acknowledge();
    if (this.reopenings > 0 && this.ackAt === Infinity) {
      this.reopenings--;
      this.ackAt = now + REOPEN.everyMs;
    }
  }

  private acknowledge(): void {
    const { receiveBuffer } = this;
    const bytes = receiveBuffer.hasGap
      ? selectiveAck(receiveBuffer.ack, receiveBuffer.pastGap)
      : this.bareHeader;
    this.transmit(bytes, PacketType.state, this.sender.nextSeq);
    this.ackAt = Infinity;
  }

  private readonly transmit = (bytes: Buffer, type: number, seq: number): void => {
    const { header, receiveBuffer } = this;
    this.lastSentAt = this.host.now();
    header.type = type;
    header.seq = seq;
    header.ack = receiveBuffer.ack;
    header.windowBytes = receiveBuffer.windowBytes;
    header.sentMicros = micros(this.lastSentAt);
    // Every packet carries the ack, but a data packet has no room for a selective ack.
    if (!receiveBuffer.hasGap) this.ackAt = Infinity;
    this.host.send(writeHeader(bytes, header));
  };

  private end(error: Error | undefined): void {
    const closedHere = this.state.name === 'closing';
    if (closedHere || (error && !this.receiveBuffer.reading)) this.receiveBuffer.dropReady();
    this.state = { name: 'ended', error: closedHere ? undefined : error };
    this.receiveBuffer.dropEarly();
    this.sender.sendBuffer.truncate(0);
    this.host.release();
    this.host.wake();
  }

  private reportEnd(): void {
    const { state, receiver } = this;
    if (state.name === 'open' || !this.receiveBuffer.isEmpty) return;
    this.receiver = undefined;
    receiver?.closed(state.name === 'ended' ? state.error : undefined);
  }
}
