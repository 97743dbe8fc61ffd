import type { Connection, Receiver } from '../api/transport.js';
import { EncryptedConnection, type Ciphers } from './encrypted-connection.js';
import { ProtocolError } from './messages.js';

/** Reads a new connection a few bytes at a time, until the handshakes end and a Peer takes it. */
export class HandshakeStream implements Receiver {
  private unread = Buffer.alloc(0);
  private failure: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(public connection: Connection) {
    connection.receive(this);
  }

  async peek(length: number): Promise<Buffer> {
    while (this.unread.length < length) {
      if (this.failure) throw this.failure;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        this.connection.resume();
      });
    }
    return this.unread.subarray(0, length);
  }

  async read(length: number): Promise<Buffer> {
    const bytes = Buffer.from(await this.peek(length));
    this.unread = this.unread.subarray(length);
    return bytes;
  }

  /** Drops up to `maxBytes`, and the marker that follows them. */
  async skipPast(marker: Buffer, maxBytes: number): Promise<void> {
    for (;;) {
      const at = this.unread.subarray(0, maxBytes + marker.length).indexOf(marker);
      if (at >= 0) {
        await this.read(at + marker.length);
        return;
      }
      if (this.unread.length >= maxBytes + marker.length)
        throw new ProtocolError('it speaks neither plain nor encrypted BitTorrent');
      await this.peek(this.unread.length + 1);
    }
  }

  /** Makes `bytes` the next bytes to be read. */
  putBack(bytes: Buffer): void {
    this.unread = Buffer.concat([bytes, this.unread]);
  }

  /** Applies the ciphers to every byte that is not yet read, and to all later writes. */
  encrypt(ciphers: Ciphers): void {
    ciphers.incoming.apply(this.unread);
    this.connection = new EncryptedConnection(this.connection, ciphers);
    this.connection.receive(this);
  }

  /** Closes the connection, and rejects any read that is waiting. */
  abort(reason: Error): void {
    this.unread = Buffer.alloc(0);
    this.closed(reason);
    this.connection.close();
  }

  handOver(receiver: Receiver): void {
    this.connection.receive(receiver);
    this.connection.resume();
    if (this.unread.length > 0) receiver.data(this.unread, this.unread.length);
    if (this.failure) receiver.closed(this.failure);
  }

  data(buffer: Buffer, length: number): void {
    this.unread = Buffer.concat([this.unread, buffer.subarray(0, length)]);
    this.connection.pause();
    this.wake?.();
  }

  closed(error: Error | undefined): void {
    this.failure ??= error ?? new Error('it closed the connection during the handshake');
    this.wake?.();
  }
}
