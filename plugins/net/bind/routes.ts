// Asks the system how it would route a packet. Nothing here sends one.
import { createSocket, type Socket } from 'node:dgram';
import { promisify } from 'node:util';
import { hostScope } from '../../snark/api/index.js';
import { skipLookup } from '../udp-options.js';
import { isV6 } from './interfaces.js';

const DISCARD_PORT = 9;
const IP_COMMAND_LIMIT_MS = 2000;

/** Stands for any internet host. These are documentation addresses, with no special route. */
export const anyPublicHost = (v6: boolean): string => (v6 ? '2001:db8::1' : '203.0.113.1');

/** The address that a UDP socket has after `prepare`, if it has one. */
function addressAfter(v6: boolean, prepare: (socket: Socket) => void): string | undefined {
  const socket = createSocket({ type: v6 ? 'udp6' : 'udp4', lookup: skipLookup });
  socket.on('error', () => undefined);
  try {
    prepare(socket);
    const { address } = socket.address();
    return hostScope(address) === 'none' ? undefined : address.replace(/%.*/, '');
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}

/** The source address that the system would pick for a host, which identifies the interface. */
export const defaultSource = (host: string): string | undefined =>
  addressAfter(isV6(host), (socket) => socket.connect(DISCARD_PORT, host));

/** A new IPv6 address is listed a moment before it can be used. */
export const canBind = (address: string): boolean =>
  addressAfter(isV6(address), (socket) => socket.bind(0, address)) !== undefined;

/** The device that a packet would leave by. Only `ip` shows Linux's routing by source address. */
export async function deviceFrom(source: string, host: string): Promise<string | undefined> {
  if (process.platform !== 'linux') return undefined;
  const { execFile } = await import('node:child_process');
  const answer = await promisify(execFile)('ip', ['route', 'get', host, 'from', source], {
    env: { PATH: `${process.env.PATH ?? '/usr/bin'}:/usr/sbin:/sbin` },
    timeout: IP_COMMAND_LIMIT_MS,
  }).catch(() => undefined);
  return / dev (\S+)/.exec(answer?.stdout ?? '')?.[1];
}
