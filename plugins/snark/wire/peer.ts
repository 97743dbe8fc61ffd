import { describeError } from '../../../core/api/index.js';
import { formatAddress, type PeerAddress } from '../api/address.js';
import { Bitfield } from '../api/bitfield.js';
import type { ChokeCandidate } from '../api/policies.js';
import type { Swarm } from '../api/swarm.js';
import type { Connection, Receiver } from '../api/transport.js';
import { BLOCK_BYTES, Geometry } from '../metainfo/geometry.js';
import { EncryptedConnection } from './encrypted-connection.js';
import type { RemoteHandshake } from './handshake.js';
import { MessageReader, type FrameHandler } from './message-reader.js';
import { MessageWriter } from './message-writer.js';
import { Message, ProtocolError } from './messages.js';
import type { PeerListener } from './peer-listener.js';
import { RateMeter } from './rate-meter.js';

const KEEP_ALIVE_MS = 90_000;
/** Peers send keep-alives every two minutes. */
const SILENCE_LIMIT_MS = 240_000;
/** Far above what uploads queue, so only a peer that requests without reading reaches it. */
const MAX_QUEUED_BYTES = 4 * 1024 * 1024;

/** Enough for the largest torrent's bitfield and thousands of haves. */
const MAX_EARLY_BYTES = 1024 * 1024;
const EARLY_MESSAGE_COST = 100;
const NO_GEOMETRY = new Geometry(0, 1);
const ABOUT_PIECES = new Set<number>([
  Message.have,
  Message.bitfield,
  Message.haveAll,
  Message.haveNone,
  Message.suggest,
  Message.allowedFast,
  Message.request,
  Message.cancel,
]);

interface EarlyMessages {
  messages: (() => unknown)[];
  bytes: number;
}

/** Identifies a peer. It outlives the connection, since a piece can fail its hash later. */
export interface PeerIdentity {
  readonly address: PeerAddress;
  readonly peerId: Buffer;
  /** Where the peer accepts connections, once that is known. */
  listenAddress: PeerAddress | undefined;
}

export interface PeerOptions {
  connection: Connection;
  handshake: RemoteHandshake;
  /** The torrent on the connection's network. */
  swarm: Swarm;
  /** The Transport's factor for timeouts. */
  patience: number;
  /** The address we dialled, or undefined if the peer came to us. */
  dialled: PeerAddress | undefined;
  source: string;
  listener: PeerListener<Peer>;
  clock: { now(): number };
}

/** One peer connection. It validates and reports messages, and keeps the protocol's state. */
export class Peer implements Receiver, FrameHandler, ChokeCandidate {
  readonly identity: PeerIdentity;
  readonly dialled: PeerAddress | undefined;
  readonly source: string;
  readonly swarm: Swarm;
  readonly patience: number;
  readonly fast: boolean;
  readonly extended: boolean;
  readonly dht: boolean;
  /** BEP 52: whether hash requests may be exchanged with this peer. */
  readonly v2: boolean;
  readonly connectedAt: number;
  readonly out = new MessageWriter((bytes) => this.write(bytes));
  readonly received: RateMeter;
  readonly sent: RateMeter;
  pieces = new Bitfield(0);
  /** This and `requestLimit` come from the extension handshake. */
  clientName: string | undefined;
  requestLimit: number | undefined;
  /** BEP 21: the peer wants no more pieces, though it may lack some. */
  uploadOnly = false;

  // The four bits of BEP 3.
  choked = true;
  chokesUs = true;
  interested = false;
  interesting = false;

  chokeChangedAt: number;
  /** The last time that either side wanted something from the other. */
  usefulAt: number;
  /** The time of the read in progress, or of the last one. */
  lastReceivedAt: number;
  snubbed = false;
  open = true;

  private lastSentAt: number;
  private readonly reader = new MessageReader(this);
  private readonly connection: Connection;
  private geometry = NO_GEOMETRY;
  /** Messages about pieces that arrived before we had the metainfo to validate them. */
  private early: EarlyMessages | undefined = { messages: [], bytes: 0 };
  private hasRetracted = false;
  private readonly listener: PeerListener<Peer>;
  private readonly clock: { now(): number };

  constructor(options: PeerOptions) {
    const { connection, handshake, dialled, source, listener, clock } = options;
    const { remote } = connection;
    const listenAddress = dialled || remote.port === 0 ? remote : undefined;
    this.identity = { address: remote, peerId: handshake.peerId, listenAddress };
    this.swarm = options.swarm;
    this.patience = options.patience;
    this.v2 = handshake.v2;
    this.dialled = dialled;
    this.source = source;
    this.fast = handshake.fast;
    this.extended = handshake.extended;
    this.connection = connection;
    this.listener = listener;
    this.clock = clock;
    this.dht = handshake.dht;
    const now = clock.now();
    this.connectedAt = this.chokeChangedAt = this.usefulAt = now;
    this.lastReceivedAt = this.lastSentAt = now;
    this.received = new RateMeter(now);
    this.sent = new RateMeter(now);
  }

  get label(): string {
    return formatAddress(this.identity.listenAddress ?? this.identity.address);
  }

  get protocol(): string | undefined {
    return this.connection.protocol;
  }

  get encrypted(): boolean {
    return this.connection instanceof EncryptedConnection;
  }

  get downloadRate(): number {
    return this.received.rate;
  }

  get uploadRate(): number {
    return this.sent.rate;
  }

  get isSeed(): boolean {
    return this.pieces.size > 0 && this.pieces.complete;
  }

  get wantsNothing(): boolean {
    return this.uploadOnly || this.isSeed;
  }

  /** Starts reporting messages about pieces, beginning with those that were held back. */
  setGeometry(geometry: Geometry): void {
    const messages = this.early?.messages ?? [];
    this.early = undefined;
    this.geometry = geometry;
    this.pieces = new Bitfield(geometry.pieceCount);
    if (messages.length === 0) return;
    this.read(() => {
      for (const replay of messages) if (this.open) replay();
    });
  }

  /** BEP 54. This extension message must keep its order among the messages about pieces. */
  readDontHave(piece: number): void {
    if (this.early) {
      this.keepForLater(this.early, 0, () => this.readDontHave(piece));
      return;
    }
    if (piece >= this.geometry.pieceCount) throw new ProtocolError(`there is no piece ${piece}`);
    if (!this.pieces.has(piece)) return;
    this.hasRetracted = true;
    this.pieces.delete(piece);
    this.listener.gotDontHave(this, piece);
  }

  /** Tells the peer which pieces we have. This must be the first message that we send. */
  announce(have: Bitfield | undefined): void {
    if (this.fast && have?.complete) this.out.signal(Message.haveAll);
    else if (have && have.count > 0) this.out.bitfield(have.bytes);
    else if (this.fast) this.out.signal(Message.haveNone);
  }

  setChoked(choked: boolean): void {
    if (choked === this.choked) return;
    this.choked = choked;
    this.chokeChangedAt = this.clock.now();
    this.out.signal(choked ? Message.choke : Message.unchoke);
  }

  setInteresting(interesting: boolean): void {
    if (interesting === this.interesting) return;
    this.interesting = interesting;
    this.out.signal(interesting ? Message.interested : Message.notInterested);
  }

  /** Sends complete piece messages, after flushing the small messages that are waiting. */
  sendBlocks(messages: Buffer, done: () => void): void {
    this.out.flush();
    this.write(messages, done);
  }

  pauseReading(): void {
    this.connection.pause();
  }

  resumeReading(): void {
    this.connection.resume();
  }

  tick(now: number): void {
    this.received.sample(now);
    this.sent.sample(now);
    if (this.interested || this.interesting) this.usefulAt = now;
    if (now - this.lastReceivedAt > SILENCE_LIMIT_MS) this.close('it fell silent');
    else if (now - this.lastSentAt >= KEEP_ALIVE_MS) this.out.keepAlive();
  }

  close(reason: string, fault = false): void {
    if (!this.open) return;
    this.out.flush();
    this.end(reason, fault);
  }

  closed(error: Error | undefined): void {
    this.end(error ? describeError(error) : 'it closed the connection', false);
  }

  data(buffer: Buffer, length: number): void {
    if (!this.open) return;
    this.lastReceivedAt = this.clock.now();
    this.read(() => this.reader.push(buffer, length));
  }

  frame(type: number, buffer: Buffer, start: number, end: number): boolean {
    if (this.early && ABOUT_PIECES.has(type)) {
      const copy = Buffer.from(buffer.subarray(start, end));
      this.keepForLater(this.early, copy.length, () => this.frame(type, copy, 0, copy.length));
      return true;
    }
    switch (type) {
      case Message.piece:
        this.readBlock(buffer, start, end);
        break;
      case Message.request:
      case Message.cancel:
      case Message.reject:
        this.expect(type, end - start, 12);
        this.readAboutBlock(type, buffer, start);
        break;
      case Message.have:
      case Message.suggest:
      case Message.allowedFast:
        this.expect(type, end - start, 4);
        this.readAboutPiece(type, buffer.readUInt32BE(start));
        break;
      case Message.choke:
      case Message.unchoke:
      case Message.interested:
      case Message.notInterested:
      case Message.haveAll:
      case Message.haveNone:
        this.expect(type, end - start, 0);
        this.readSignal(type);
        break;
      case Message.bitfield:
        this.replacePieces(Bitfield.from(buffer.subarray(start, end), this.geometry.pieceCount));
        break;
      case Message.extended:
        if (start === end) throw new ProtocolError('an empty extension message');
        this.listener.gotExtension(this, buffer[start] ?? 0, buffer.subarray(start + 1, end));
        break;
      case Message.hashRequest:
      case Message.hashes:
      case Message.hashReject:
        this.listener.gotHashMessage(this, type, buffer.subarray(start, end));
        break;
      case Message.port:
        this.expect(type, end - start, 2);
        this.listener.gotPort(this, buffer.readUInt16BE(start));
        break;
      default:
      // Other types belong to extensions that we did not offer, and are harmless.
    }
    return this.open;
  }

  private read(messages: () => unknown): void {
    try {
      messages();
      if (this.open) this.listener.caughtUp(this);
      this.out.flush();
    } catch (error) {
      this.close(`it broke the protocol: ${describeError(error)}`, true);
    }
  }

  private keepForLater(early: EarlyMessages, bytes: number, replay: () => unknown): void {
    early.bytes += bytes + EARLY_MESSAGE_COST;
    if (early.bytes > MAX_EARLY_BYTES)
      throw new ProtocolError('too many messages before the metadata');
    early.messages.push(replay);
  }

  private expect(type: number, length: number, expected: number): void {
    if (length !== expected) throw new ProtocolError(`message ${type} has ${length} bytes`);
    if (type >= Message.suggest && !this.fast) {
      throw new ProtocolError(`message ${type} needs the fast extension`);
    }
  }

  private readBlock(buffer: Buffer, start: number, end: number): void {
    if (end - start <= 8) throw new ProtocolError('a piece message with no data');
    const piece = buffer.readUInt32BE(start);
    const begin = buffer.readUInt32BE(start + 4);
    this.checkBlock(piece, begin, end - start - 8);
    this.listener.gotBlock(this, piece, begin, buffer, start + 8, end);
  }

  private readAboutBlock(type: number, buffer: Buffer, start: number): void {
    const piece = buffer.readUInt32BE(start);
    const begin = buffer.readUInt32BE(start + 4);
    const length = buffer.readUInt32BE(start + 8);
    this.checkBlock(piece, begin, length);
    if (type === Message.request) this.listener.gotRequest(this, piece, begin, length);
    else if (type === Message.cancel) this.listener.gotCancel(this, piece, begin, length);
    else this.listener.gotReject(this, piece, begin);
  }

  private checkBlock(piece: number, begin: number, length: number): void {
    if (length > BLOCK_BYTES || !this.geometry.contains(piece, begin, length)) {
      throw new ProtocolError(`there is no block of ${length} bytes at ${begin} in piece ${piece}`);
    }
  }

  private readAboutPiece(type: number, piece: number): void {
    if (piece >= this.geometry.pieceCount) throw new ProtocolError(`there is no piece ${piece}`);
    if (type === Message.allowedFast) {
      this.listener.gotAllowedFast(this, piece);
    } else if (type === Message.have && !this.pieces.has(piece)) {
      this.pieces.add(piece);
      this.listener.gotHave(this, piece);
    }
  }

  private readSignal(type: number): void {
    const { pieceCount } = this.geometry;
    if (type === Message.haveAll) {
      this.replacePieces(Bitfield.full(pieceCount));
    } else if (type === Message.haveNone) {
      this.replacePieces(new Bitfield(pieceCount));
    } else if (type === (this.chokesUs ? Message.unchoke : Message.choke)) {
      this.chokesUs = !this.chokesUs;
      this.listener.gotChoke(this, this.chokesUs);
    } else if (type === (this.interested ? Message.notInterested : Message.interested)) {
      this.interested = !this.interested;
      this.listener.gotInterest(this, this.interested);
    }
  }

  /**
   * aria2 sends a new bitfield instead of many haves. One that adds no pieces is ignored, and so is
   * any after a BEP 54 message, since a peer could use those to waste our time.
   */
  private replacePieces(pieces: Bitfield): void {
    const previous = this.pieces;
    if (pieces.count <= previous.count || this.hasRetracted) return;
    this.pieces = pieces;
    this.listener.gotBitField(this, previous);
  }

  private write(bytes: Buffer, done?: () => void): void {
    if (!this.open) {
      done?.();
      return;
    }
    this.lastSentAt = this.clock.now();
    this.connection.write(bytes, done);
    if (this.connection.queuedBytes > MAX_QUEUED_BYTES) this.end('it does not read', true);
  }

  private end(reason: string, fault: boolean): void {
    if (!this.open) return;
    this.open = false;
    this.connection.close();
    this.listener.disconnected(this, { reason, fault });
  }
}
