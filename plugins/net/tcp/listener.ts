import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import type { Listener } from '../../snark/api/index.js';
import type { Bound } from '../dual-stack.js';
import type { HostPolicy } from '../host-policy.js';
import { HeldPort } from '../held-port.js';
import { remoteOf } from './connection.js';

/** Accepts those whom the policy permits. Their sockets start paused. */
export async function listenTcp(
  port: number,
  policy: HostPolicy,
  accept: (socket: Socket) => void,
): Promise<Listener> {
  function admit(socket: Socket): void {
    if (policy.sockets.isRunning && policy.permits(remoteOf(socket).host)) accept(socket);
    else socket.destroy();
  }

  async function bind(host: string, port: number): Promise<Bound> {
    const server = createServer({ pauseOnConnect: true }, admit);
    await once(server.listen({ host, port, ipv6Only: host.includes(':') }), 'listening');
    // As when file descriptors run out. The listener goes on.
    server.on('error', (error) => policy.log.warn('cannot accept a connection', error));
    return { port: (server.address() as AddressInfo).port, close: () => server.close() };
  }

  const held = await HeldPort.open(policy, { port, noun: 'port', bind });
  return { port: held.port, dispose: () => held.close() };
}
