// The client's side of the SOCKS5 handshake.
import type { Duplex } from 'node:stream';
import { ipAddress, type PeerAddress } from '../../snark/api/index.js';
import * as socks from './socks-messages.js';
import { loginRefused, ProxyFault, ProxyRefusal, readReply, wrongProtocol } from './protocol.js';
import type { ProxyProtocol } from './protocol.js';
import type { ProxyLogin } from './url.js';

const REFUSALS = [
  'it has failed',
  'its rules forbid it',
  'network unreachable',
  'host unreachable',
  'connection refused',
  'timed out',
  'it does not offer that',
  'it does not take that kind of address',
];

function addressIn(bytes: Buffer, end?: number): PeerAddress {
  const { host, port } = socks.unpackAddress(bytes, end);
  return ipAddress(host, port);
}

/** What goes before each datagram that the proxy is to pass on. */
export const datagramHeader = (to: PeerAddress): Buffer =>
  Buffer.of(0, 0, 0, ...socks.packAddress(to));

/** Undefined for a malformed datagram, and for a fragment. */
export function unwrapDatagram(bytes: Buffer): { from: PeerAddress; message: Buffer } | undefined {
  const end = socks.addressEnd(bytes);
  if (end === undefined || end > bytes.length || bytes[2] !== 0) return undefined;
  return { from: addressIn(bytes, end), message: bytes.subarray(end) };
}

async function greet(stream: Duplex, login: ProxyLogin | undefined): Promise<void> {
  stream.write(socks.greeting(login !== undefined));
  const [version, method] = await readReply(stream, () => 2);
  if (version !== socks.VERSION) throw wrongProtocol('SOCKS5');
  if (method === socks.Method.none) return;
  if (!login) throw loginRefused(login);
  if (method !== socks.Method.login) {
    throw new ProxyFault('does not take a password from us', "check the proxy's own settings");
  }
  stream.write(socks.login(login));
  const [, status] = await readReply(stream, () => 2);
  if (status !== 0) throw loginRefused(login);
}

function replyLength(bytes: Buffer): number | undefined {
  const [version, code] = bytes;
  if (version !== socks.VERSION) throw wrongProtocol('SOCKS5');
  if (code) throw new ProxyRefusal(`the proxy answers: ${REFUSALS[code - 1] ?? `error ${code}`}`);
  return socks.measure(bytes, () => wrongProtocol('SOCKS5'));
}

async function request(stream: Duplex, command: number, to: PeerAddress): Promise<PeerAddress> {
  stream.write(socks.message(command, socks.packAddress(to)));
  return addressIn(await readReply(stream, replyLength));
}

/** Resolves to the address of the proxy's UDP relay, which works while the stream stays open. */
export async function associate(
  stream: Duplex,
  login: ProxyLogin | undefined,
): Promise<PeerAddress> {
  await greet(stream, login);
  // Behind a NAT we cannot know what our address looks like to the proxy.
  return request(stream, socks.Command.associate, ipAddress('0.0.0.0', 0));
}

export const socks5: ProxyProtocol = {
  probe: greet,
  async connect(stream, login, target) {
    await greet(stream, login);
    await request(stream, socks.Command.connect, target);
  },
};
