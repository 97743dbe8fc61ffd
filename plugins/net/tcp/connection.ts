import { Socket, type OnReadOpts, type SocketConstructorOpts } from 'node:net';
import { ipAddress } from '../../snark/api/index.js';
import type { Connection, PeerAddress, Receiver } from '../../snark/api/index.js';
import { ReadTurns, type Reader } from './read-turns.js';

/**
 * All sockets read into this buffer, since each read is handled before the next begins. At this
 * size it stays in the processor's cache until its blocks are copied out.
 */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);
const turns = new ReadTurns();

export function remoteOf(socket: Socket): PeerAddress {
  return ipAddress(socket.remoteAddress ?? '', socket.remotePort ?? 0);
}

export class TcpConnection implements Connection, Reader {
  readonly protocol = 'tcp';
  readonly socket: Socket;
  private receiver: Receiver | undefined;
  private error: Error | undefined;
  private isPaused = true;
  private isWaiting = false;

  private constructor(
    create: (onread: OnReadOpts) => Socket,
    private address?: PeerAddress,
  ) {
    this.socket = create({
      buffer: readBuffer,
      callback: (length) => {
        this.receiver?.data(readBuffer, length);
        this.isWaiting = turns.mustWait(this, length);
        if (this.isWaiting) this.socket.pause();
        return true;
      },
    });
    this.socket.pause();
    this.socket.setNoDelay(true);
    // Only a socket without `onread` emits data.
    this.socket.on('data', (chunk) => this.receiver?.data(chunk, chunk.length));
    this.socket.on('error', (error) => (this.error = error));
    this.socket.on('end', () => this.socket.destroy());
    this.socket.on('close', () => this.receiver?.closed(this.error));
  }

  static unconnected(): TcpConnection {
    return new TcpConnection((onread) => new Socket({ onread } as SocketConstructorOpts));
  }

  /**
   * Wraps an open socket. Node offers `onread`, which saves an allocation for each read, only to a
   * new socket, so the handle is moved into one. If the handle is not available, or bytes have been
   * read already, `data` events are used. Pass `remote` if the socket leads to a proxy.
   */
  static over(socket: Socket, remote?: PeerAddress): TcpConnection {
    const inner = socket as { _handle?: { useUserBuffer?: unknown } | null };
    const handle = inner._handle;
    if (typeof handle?.useUserBuffer !== 'function' || socket.readableLength > 0) {
      return new TcpConnection(() => socket, remote);
    }
    inner._handle = null;
    socket.destroy();
    return new TcpConnection(
      (onread) => new Socket({ handle, onread, pauseOnCreate: true } as SocketConstructorOpts),
      remote,
    );
  }

  get remote(): PeerAddress {
    return (this.address ??= remoteOf(this.socket));
  }

  get queuedBytes(): number {
    return this.socket.writableLength;
  }

  receive(receiver: Receiver): void {
    this.receiver = receiver;
    if (this.socket.closed) queueMicrotask(() => receiver.closed(this.error));
    else this.resume();
  }

  write(bytes: Uint8Array, done?: () => void): void {
    this.socket.write(bytes, done);
  }

  pause(): void {
    this.isPaused = true;
    this.socket.pause();
  }

  resume(): void {
    this.isPaused = false;
    if (!this.isWaiting) this.socket.resume();
  }

  proceed(): void {
    this.isWaiting = false;
    if (!this.isPaused) this.socket.resume();
  }

  close(): void {
    this.socket.destroy();
  }
}
