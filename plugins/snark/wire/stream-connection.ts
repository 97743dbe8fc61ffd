import type { Duplex } from 'node:stream';
import type { PeerAddress } from '../api/address.js';
import type { Connection, Receiver } from '../api/transport.js';

/** Wraps a Node stream as a peer connection. `protocol` is the name that the user is shown. */
export function streamConnection(
  socket: Duplex,
  remote: PeerAddress,
  protocol: string,
): Connection {
  let receiver: Receiver | undefined;
  const closed = (): void => receiver?.closed(socket.errored ?? undefined);
  let isClosed = socket.closed;
  // The receiver is told of an error when the stream closes.
  socket.pause().on('error', () => undefined);
  socket.on('data', (chunk: Buffer) => {
    if (!socket.destroyed) receiver?.data(chunk, chunk.length);
  });
  socket.on('end', () => socket.destroy());
  socket.on('close', () => {
    isClosed = true;
    closed();
  });
  return {
    remote,
    protocol,
    get queuedBytes() {
      return socket.writableLength;
    },
    receive(next) {
      receiver = next;
      if (isClosed) queueMicrotask(closed);
      else socket.resume();
    },
    write: (bytes, done) => void socket.write(bytes, done),
    pause: () => void socket.pause(),
    resume: () => void socket.resume(),
    close: () => void socket.destroy(),
  };
}
