// Small servers on loopback that close when the test ends.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { formatAddress } from './ports.js';
import { onCleanup } from './process.js';

/** Resolves to `host:port`. */
export async function listening(server, host = '127.0.0.1', port = 0) {
  await once(server.listen(port, host), 'listening');
  onCleanup(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return formatAddress(host, server.address().port);
}

/** `answer(request, response)` returns a body, or nothing if it has dealt with the response. */
export async function httpServer(answer, { host, port } = {}) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push(request);
    const body = await answer(request, response);
    if (Buffer.isBuffer(body) || typeof body === 'string') response.end(body);
  });
  // An idle connection stays until its client or the test ends it, however slow the test is.
  server.keepAliveTimeout = 0;
  const url = `http://${await listening(server, host, port)}`;
  return { url, port: server.address().port, requests };
}

/** `answer(packet)` returns the packets to send back. */
export async function udpServer(answer, host = '127.0.0.1') {
  const packets = [];
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4', (packet, from) => {
    packets.push(packet);
    for (const reply of answer(packet)) socket.send(reply, from.port, from.address);
  });
  await once(socket.bind(0, host), 'listening');
  onCleanup(() => void socket.close());
  return { url: `udp://${formatAddress(host, socket.address().port)}`, packets };
}
