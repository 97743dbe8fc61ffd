import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';

type Close = (reason: Error) => void;

const STOPPED = 'the net plugin has stopped';

/** Every open socket, so that none outlives the plugin, and no exchange the way that it took. */
export class OpenSockets {
  private readonly exchanges = new Set<Close>();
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
      // After a plain close, the system would go on sending what it still holds.
      const resets = !this.stopped && !socket.pending && !socket.writableEnded;
      if (resets) socket.resetAndDestroy();
      else socket.destroy(reason);
    });
  }

  /** A socket that talks to one other host. */
  addConnection(socket: EventEmitter, close: Close): void {
    this.add(this.exchanges, socket, close);
  }

  addPort(socket: EventEmitter, close: Close): void {
    this.add(this.ports, socket, close);
  }

  resetConnections(reason: Error): void {
    for (const close of [...this.exchanges]) close(reason);
  }

  stop(): void {
    this.stopped = true;
    for (const close of [...this.exchanges, ...this.ports]) close(new Error(STOPPED));
  }

  /** The socket may have opened after the plugin stopped. */
  private add(set: Set<Close>, socket: EventEmitter, close: Close): void {
    if (this.stopped) close(new Error(STOPPED));
    this.assertRunning();
    set.add(close);
    socket.once('close', () => set.delete(close));
  }
}
