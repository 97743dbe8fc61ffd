import { asError } from '../../../core/api/index.js';
import type { Connection, DatagramUser, PeerAddress } from '../../snark/api/index.js';
import { UtpConnection, type HandshakeResult } from './connection.js';
import { FlowTable } from './flow-table.js';
import { SynCookies } from './syn-cookies.js';
import { WINDOW_BYTES, type BufferUsage } from './receive-buffer.js';
import { HEADER_BYTES, isUtp, micros, Packet, PacketType, wrap, writeHeader } from './packet.js';
import type { PacketHeader } from './packet.js';
import { Stepper, type StepperHost } from './stepper.js';

const MAX_CONNECTIONS = 4096;
const MAX_CONNECTIONS_PER_HOST = 512;
/** How long to wait for an answer after each SYN. */
const SYN_WAITS_MS = [500, 1000, 2000, 4000];
/** For this long after a SYN, an answer that is no longer wanted gets a reset. */
const SYN_MEMORY_MS = 8000;

export interface EndpointHost extends StepperHost {
  /** Returns false if the datagram could not be sent. */
  send(bytes: Buffer, to: PeerAddress): boolean;
  randomBytes(length: number): Buffer;
}

interface Dial {
  settled: boolean;
  succeed(connection: Connection): void;
  fail(error: Error): void;
}

/** The uTP side of one UDP port. It opens connections, and passes each packet to the right one. */
export class UtpEndpoint implements DatagramUser {
  readonly claims = isUtp;
  readonly usage: BufferUsage = { heldBytes: 0 };
  private readonly connections = new FlowTable<UtpConnection>();
  private readonly syns = new FlowTable<{ seq: number; dial: Dial }>();
  private readonly packet = new Packet();
  private readonly stepper: Stepper;
  private readonly cookies: SynCookies;

  constructor(
    private readonly host: EndpointHost,
    /** Without `accept`, incoming connections are refused. */
    private readonly accept?: (connection: Connection) => void,
  ) {
    this.stepper = new Stepper(host);
    this.cookies = new SynCookies(host.randomBytes(16));
  }

  get connectionCount(): number {
    return this.connections.size;
  }

  /** Tries the addresses of one peer in turn. */
  dial(addresses: readonly PeerAddress[], signal: AbortSignal): Promise<Connection> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const settle = (): void => {
        dial.settled = true;
        timer.cancel();
        signal.removeEventListener('abort', abort);
      };
      const dial: Dial = {
        settled: false,
        succeed(connection) {
          settle();
          resolve(connection);
        },
        fail(error) {
          settle();
          reject(error);
        },
      };
      let tries = 0;
      const call = (): void => {
        const first = tries % addresses.length;
        const inTurn = [...addresses.slice(first), ...addresses.slice(0, first)];
        const waitMs = SYN_WAITS_MS[tries++];
        if (waitMs === undefined) dial.fail(new Error('no answer over uTP'));
        else if (inTurn.some((address) => this.sendSyn(address, dial))) timer.force(waitMs);
        else dial.fail(new Error('UDP cannot be sent to it'));
      };
      const abort = (): void => dial.fail(asError(signal.reason));
      const timer = this.host.scheduler.timer(call);
      signal.addEventListener('abort', abort);
      call();
    });
  }

  message(bytes: Buffer, from: PeerAddress): void {
    const { packet } = this;
    if (!packet.read(bytes)) return;
    if (packet.type === PacketType.syn) {
      this.answerSyn(from);
      return;
    }
    const connection = this.connections.get(from, packet.connectionId);
    if (connection) connection.handlePacket(packet);
    else this.handleUnmatched(from);
  }

  /** Sends the FINs that are due, and resets every other connection. */
  close(reason: Error): void {
    this.stepper.run();
    for (const { dial } of this.syns.values()) dial.fail(reason);
    for (const connection of this.connections.values()) connection.abort(reason);
    this.stepper.run();
  }

  /** Each SYN gets a new id, since libtorrent opens a second connection for a repeated SYN. */
  private sendSyn(to: PeerAddress, dial: Dial): boolean {
    const random = this.host.randomBytes(4);
    const seq = random.readUInt16BE(0);
    let id = random.readUInt16BE(2);
    while (this.isTaken(to, id)) id = wrap(id + 1);
    if (!this.sendBare(to, { type: PacketType.syn, connectionId: id, seq, ack: 0 })) return false;
    this.syns.add(to, id, { seq, dial });
    this.host.scheduler.after(SYN_MEMORY_MS, () => this.syns.delete(to, id));
    return true;
  }

  private answerSyn(from: PeerAddress): void {
    const { packet } = this;
    const { connectionId, seq: ack } = packet;
    if (this.isTaken(from, connectionId + 1)) return;
    if (!this.accept || !this.hasRoomFor(from)) {
      this.reset(from, connectionId);
      return;
    }
    const now = this.host.scheduler.now();
    const seq = this.cookies.firstSeq(packet, from, now);
    const delayMicros = (micros(now) - packet.sentMicros) | 0;
    this.sendBare(from, { type: PacketType.state, connectionId, seq, ack }, delayMicros);
  }

  private handleUnmatched(from: PeerAddress): void {
    const { packet } = this;
    const { type, connectionId: id, seq, ack } = packet;
    const syn = this.syns.get(from, id);
    if (syn) {
      if (ack === syn.seq) this.handleSynAnswer(from, syn.dial);
    } else if (type === PacketType.reset) {
      // A peer that has forgotten a connection can only echo the id that we send with.
      for (const ourId of [id - 1, id + 1]) {
        const connection = this.connections.get(from, ourId);
        if (connection?.sendId === id) connection.handlePacket(packet);
      }
    } else {
      const verdict = this.cookies.classify(packet, from, this.host.scheduler.now());
      if (verdict === 'admit' && this.accept && this.hasRoomFor(from)) {
        const handshake = {
          remote: from,
          sendId: wrap(id - 1),
          seq: wrap(ack + 1),
          ack: wrap(seq - 1),
        };
        this.accept(this.open(handshake));
      } else if (verdict !== 'ignore') this.reset(from, id);
    }
  }

  private handleSynAnswer(remote: PeerAddress, dial: Dial): void {
    const { type, connectionId, seq, ack } = this.packet;
    const sendId = wrap(connectionId + 1);
    if (type === PacketType.reset) dial.fail(new Error('connection refused'));
    if (type !== PacketType.state) return;
    this.syns.delete(remote, connectionId);
    if (dial.settled) this.reset(remote, sendId, wrap(seq - 1));
    else dial.succeed(this.open({ remote, sendId, seq: wrap(ack + 1), ack: wrap(seq - 1) }));
  }

  /** Creates a connection, and passes it the current packet. */
  private open(handshake: HandshakeResult): UtpConnection {
    const { host, packet, connections } = this;
    const { remote } = handshake;
    const id = packet.connectionId;
    const connection: UtpConnection = new UtpConnection(handshake, {
      usage: this.usage,
      now: () => host.scheduler.now(),
      send: (bytes) => void host.send(bytes, remote),
      wake: () => this.stepper.wake(connection),
      release: () => connections.delete(remote, id),
    });
    connections.add(remote, id, connection);
    connection.handlePacket(packet);
    return connection;
  }

  private isTaken(address: PeerAddress, id: number): boolean {
    return (this.connections.get(address, id) ?? this.syns.get(address, id)) !== undefined;
  }

  private hasRoomFor({ host }: PeerAddress): boolean {
    const { connections } = this;
    return (
      connections.size < MAX_CONNECTIONS && connections.countFor(host) < MAX_CONNECTIONS_PER_HOST
    );
  }

  private reset(to: PeerAddress, connectionId: number, ack = this.packet.seq): void {
    const seq = wrap(this.packet.ack + 1);
    this.sendBare(to, { type: PacketType.reset, connectionId, seq, ack });
  }

  /** Sends only a header, so that an answer to a forged sender is never longer than its packet. */
  private sendBare(
    to: PeerAddress,
    fields: Pick<PacketHeader, 'type' | 'connectionId' | 'seq' | 'ack'>,
    delayMicros = 0,
  ): boolean {
    const sentMicros = micros(this.host.scheduler.now());
    const header = { ...fields, sentMicros, delayMicros, windowBytes: WINDOW_BYTES };
    return this.host.send(writeHeader(Buffer.alloc(HEADER_BYTES), header), to);
  }
}
