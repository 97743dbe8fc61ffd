// The messages of SOCKS5 (RFC 1928), with the login of RFC 1929.
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { PeerAddress } from '../../snark/api/index.js';

type HostAndPort = Pick<PeerAddress, 'host' | 'port'>;

export const VERSION = 5;
const LOGIN_VERSION = 1;
export const Method = { none: 0, login: 2, unacceptable: 0xff } as const;
export const Command = { connect: 1, associate: 3 } as const;
const AddressType = { v4: 1, name: 3, v6: 4 } as const;

/** In a request, a reply and a datagram alike, the address comes after three bytes. */
const ADDRESS_AT = 3;

const withLength = (text: string): number[] => [Buffer.byteLength(text), ...Buffer.from(text)];

export function greeting(canLogIn: boolean): Buffer {
  const methods = canLogIn ? [Method.none, Method.login] : [Method.none];
  return Buffer.of(VERSION, methods.length, ...methods);
}

export const login = ({ user, password }: { user: string; password: string }): Buffer =>
  Buffer.of(LOGIN_VERSION, ...withLength(user), ...withLength(password));

export function packAddress({ host, port }: HostAndPort): number[] {
  const family = isIP(host);
  if (family === 0) return [AddressType.name, ...withLength(host), port >> 8, port & 0xff];
  const type = family === 4 ? AddressType.v4 : AddressType.v6;
  return [type, ...ipaddr.parse(host).toByteArray(), port >> 8, port & 0xff];
}

/** Encodes a request if `code` is a command, or a reply if it is a result. */
export const message = (code: number, address: readonly number[]): Buffer =>
  Buffer.of(VERSION, code, 0, ...address);

/** The offset at which the address and its port end. Undefined for an unknown address type. */
export function addressEnd(bytes: Buffer): number | undefined {
  const type = bytes[ADDRESS_AT];
  if (type === AddressType.name) return ADDRESS_AT + 4 + (bytes[ADDRESS_AT + 1] ?? 0);
  if (type === AddressType.v4) return ADDRESS_AT + 7;
  return type === AddressType.v6 ? ADDRESS_AT + 19 : undefined;
}

/** The length of a request or a reply, for `readMessage`. */
export function measure(
  bytes: Buffer,
  unknownType = (): Error => new Error('the kind of address is unknown'),
): number | undefined {
  if (bytes.length < ADDRESS_AT + 2) return undefined;
  const end = addressEnd(bytes);
  if (end === undefined) throw unknownType();
  return end;
}

export function unpackAddress(bytes: Buffer, end = bytes.length): HostAndPort {
  const raw = bytes.subarray(ADDRESS_AT + 1, end - 2);
  const isName = bytes[ADDRESS_AT] === AddressType.name;
  const host = isName ? raw.toString('latin1', 1) : ipaddr.fromByteArray([...raw]).toString();
  return { host, port: bytes.readUInt16BE(end - 2) };
}
