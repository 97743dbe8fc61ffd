import type { Socket, SocketOptions } from 'node:dgram';

/** Room for what uTP receives while the event loop is busy. */
const BUFFER_BYTES = 4 * 1024 * 1024;
const LEAST_BUFFER_BYTES = 256 * 1024;

/** Our hosts are IP addresses already, and Node's own look-up would delay each send by a tick. */
export const skipLookup: SocketOptions['lookup'] = (host, _options, done) =>
  done(null, host, host.includes(':') ? 6 : 4);

/** Linux silently caps the size. macOS throws instead, so smaller sizes are tried. */
export function enlargeBuffers(socket: Socket, bytes = BUFFER_BYTES): void {
  try {
    socket.setRecvBufferSize(bytes);
    socket.setSendBufferSize(bytes);
  } catch {
    if (bytes > LEAST_BUFFER_BYTES) enlargeBuffers(socket, bytes / 2);
  }
}
