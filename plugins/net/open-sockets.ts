import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';

type Close = (reason: Error) => void;

const STOPPED = 'the net plugin has stopped';

/** Tracks open sockets, to close them when the plugin stops or their route may not be used. */
export class OpenSockets {
  private readonly connections = new Set<Close>();
  private readonly ports = new Set<Close>();
  private stopped = false;

  get isRunning(): boolean {
    return !this.stopped;
  }

  assertRunning(): void {
    if (this.stopped) throw new Error(STOPPED);
  }

  addStream(socket: Socket): void {
    socket.on('error', () => undefined);
    this.addConnection(socket, (reason) => {
      // After a plain close, the system would go on sending the data in its buffers.
      const resets = !this.stopped && !socket.pending && !socket.writableEnded;
      if (resets) socket.resetAndDestroy();
      else socket.destroy(reason);
    });
  }

  /** A socket that talks to one other host. */
  addConnection(socket: EventEmitter, close: Close): void {
    this.add(this.connections, socket, close);
  }

  addPort(socket: EventEmitter, close: Close): void {
    this.add(this.ports, socket, close);
  }

  resetConnections(reason: Error): void {
    for (const close of [...this.connections]) close(reason);
  }

  stop(): void {
    this.stopped = true;
    for (const close of [...this.connections, ...this.ports]) close(new Error(STOPPED));
  }

  /** The socket may have opened after the plugin stopped. */
  private add(set: Set<Close>, socket: EventEmitter, close: Close): void {
    if (this.stopped) close(new Error(STOPPED));
    this.assertRunning();
    set.add(close);
    socket.once('close', () => set.delete(close));
  }
}
