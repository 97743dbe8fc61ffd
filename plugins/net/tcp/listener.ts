import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import type { Listener } from '../../snark/api/index.js';
import type { BoundSocket } from '../rebinding-port.js';
import type { HostPolicy } from '../host-policy.js';
import { RebindingPort } from '../rebinding-port.js';
import { remoteOf } from './connection.js';

/** Accepts connections from the hosts that the policy permits. Their sockets start paused. */
export async function listenTcp(
  port: number,
  policy: HostPolicy,
  accept: (socket: Socket) => void,
): Promise<Listener> {
  function admit(socket: Socket): void {
    if (policy.sockets.isRunning && policy.permits(remoteOf(socket).host)) accept(socket);
    else socket.destroy();
  }

  async function bind(host: string, port: number): Promise<BoundSocket> {
    const server = createServer({ pauseOnConnect: true }, admit);
    await once(server.listen({ host, port, ipv6Only: host.includes(':') }), 'listening');
    // This happens when file descriptors run out, for example. The listener keeps running.
    server.on('error', (error) => policy.log.warn('cannot accept a connection', error));
    return { port: (server.address() as AddressInfo).port, close: () => server.close() };
  }

  const listening = await RebindingPort.open(policy, { port, noun: 'port', bind });
  return { port: listening.port, dispose: () => listening.close() };
}
