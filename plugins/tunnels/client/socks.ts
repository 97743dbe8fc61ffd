// The messages of SOCKS 4a and 5 (RFC 1928, 1929). The `measure` functions are for `readMessage`.
import ipaddr from 'ipaddr.js';
import type { HostPort, Login } from '../config/plans.js';

export const Method = { none: 0, login: 2, unacceptable: 0xff } as const;
export const CONNECT = 1;
const AddressType = { v4: 1, name: 3, v6: 4 } as const;
const MAX_SOCKS4_BYTES = 1024;

const withLength = (text: string): number[] => [Buffer.byteLength(text), ...Buffer.from(text)];

export const writeGreeting = (canLogIn: boolean): Buffer =>
  canLogIn ? Buffer.of(5, 2, Method.none, Method.login) : Buffer.of(5, 1, Method.none);

export const writeLogin = ({ user, password }: Login): Buffer =>
  Buffer.of(1, ...withLength(user), ...withLength(password));

/** The host is sent as a name, even if it is an address. */
export const writeConnect = ({ host, port }: HostPort): Buffer =>
  Buffer.of(5, CONNECT, 0, AddressType.name, ...withLength(host), port >> 8, port & 0xff);

export const writeReply4 = (result: number): Buffer =>
  Buffer.of(0, result === 0 ? 90 : 91, 0, 0, 0, 0, 0, 0);

export const writeReply5 = (result: number): Buffer =>
  Buffer.of(5, result, 0, AddressType.v4, 0, 0, 0, 0, 0, 0);

/** The end of a field that starts at `at` with a length byte. */
function endOfField(bytes: Buffer, at: number | undefined): number | undefined {
  const length = at === undefined ? undefined : bytes[at];
  return at === undefined || length === undefined ? undefined : at + 1 + length;
}

/** In SOCKS 4a, the address 0.0.0.x means that a host name follows the user name. */
const hasName = (bytes: Buffer): boolean => bytes.readUInt32BE(4) < 256;

/** A client's first message: the methods of SOCKS 5, or the whole request of SOCKS 4. */
export function measureGreeting(bytes: Buffer): number | undefined {
  if (bytes[0] === 5) return endOfField(bytes, 1);
  if (bytes[0] !== 4) throw new Error('it is not SOCKS');
  const head = bytes.subarray(0, MAX_SOCKS4_BYTES);
  let end = head.indexOf(0, 8);
  if (end >= 0 && hasName(head)) end = head.indexOf(0, end + 1);
  if (end < 0 && head.length === MAX_SOCKS4_BYTES) throw new Error('the request is too long');
  return end < 0 ? undefined : end + 1;
}

export function socks4Target(request: Buffer): HostPort {
  const name = request.toString('latin1', request.indexOf(0, 8) + 1, request.length - 1);
  const host = hasName(request) ? name : request.subarray(4, 8).join('.');
  return { host, port: request.readUInt16BE(2) };
}

/** Measures a SOCKS 5 request or reply: four bytes, an address and a port. */
export function measureRequest(bytes: Buffer): number | undefined {
  if (bytes.length < 5) return undefined;
  if (bytes[3] === AddressType.name) return 7 + bytes.readUInt8(4);
  if (bytes[3] === AddressType.v4) return 10;
  if (bytes[3] === AddressType.v6) return 22;
  throw new Error('the kind of address is unknown');
}

export function socks5Target(request: Buffer): HostPort {
  const raw = request.subarray(4, -2);
  const isName = request[3] === AddressType.name;
  const host = isName ? raw.toString('latin1', 1) : ipaddr.fromByteArray([...raw]).toString();
  return { host, port: request.readUInt16BE(request.length - 2) };
}

export const measureLogin = (bytes: Buffer): number | undefined =>
  endOfField(bytes, endOfField(bytes, 1));

export function loginOf(message: Buffer): Login {
  const userEnd = 2 + message.readUInt8(1);
  return {
    user: message.toString('utf8', 2, userEnd),
    password: message.toString('utf8', userEnd + 1),
  };
}
