// I2P's address formats: destinations, their hashes, and the text forms of both.
import { createHash } from 'node:crypto';

export const DESTINATION_HASH_BYTES = 32;
/** The size of the two public keys and their padding. The certificate comes after them. */
export const KEY_AREA_BYTES = 384;
const CERTIFICATE_HEAD_BYTES = 3;
/** The largest certificate in use, for an RSA-4096 key, has 388 bytes. */
const MAX_CERTIFICATE_BYTES = 1024;
const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';

/** I2P's base64 has `-` and `~` in place of `+` and `/`. */
export function encodeBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64').replaceAll('+', '-').replaceAll('/', '~');
}

export function decodeBase64(text: string): Buffer | undefined {
  if (!/^[A-Za-z0-9~-]*={0,2}$/.test(text)) return undefined;
  return Buffer.from(text.replaceAll('-', '+').replaceAll('~', '/'), 'base64');
}

/** The b32 name of a hash: 52 characters and `.b32.i2p`. */
export function b32Name(hash: Uint8Array): string {
  let text = '';
  for (let bit = 0; bit < hash.length * 8; bit += 5) {
    const pair = ((hash[bit >> 3] ?? 0) << 8) | (hash[(bit >> 3) + 1] ?? 0);
    text += BASE32.charAt((pair >> (11 - (bit & 7))) & 31);
  }
  return `${text}.b32.i2p`;
}

/** The hash in a b32 name. Undefined for other names, even an encrypted lease set's longer one. */
export function hashOfB32(name: string): Buffer | undefined {
  const [, digits] = /^([a-z2-7]{51}[aq])\.b32\.i2p\.?$/.exec(name.toLowerCase()) ?? [];
  if (digits === undefined) return undefined;
  const digit = (index: number): number => Math.max(0, BASE32.indexOf(digits.charAt(index)));
  const hash = Buffer.alloc(DESTINATION_HASH_BYTES);
  for (let bit = 0; bit < hash.length * 8; bit += 8) {
    const at = Math.floor(bit / 5);
    hash[bit >> 3] = ((digit(at) << 10) | (digit(at + 1) << 5) | digit(at + 2)) >> (7 - (bit % 5));
  }
  return hash;
}

/** A full I2P address, which consists of public keys and a certificate. */
export interface Destination {
  readonly bytes: Buffer;
  readonly base64: string;
  readonly hash: Buffer;
  /** Includes the suffix `.b32.i2p`. */
  readonly b32: string;
}

/** Reads the destination at the start of `source`, and ignores any bytes after it. */
export function readDestination(source: Buffer): Destination | undefined {
  const fixedBytes = KEY_AREA_BYTES + CERTIFICATE_HEAD_BYTES;
  if (source.length < fixedBytes) return undefined;
  const certificateBytes = source.readUInt16BE(KEY_AREA_BYTES + 1);
  const length = fixedBytes + certificateBytes;
  if (certificateBytes > MAX_CERTIFICATE_BYTES || length > source.length) return undefined;
  const bytes = Buffer.from(source.subarray(0, length));
  const hash = createHash('sha256').update(bytes).digest();
  return { bytes, base64: encodeBase64(bytes), hash, b32: b32Name(hash) };
}

/** Reads a destination in base64, with or without the `.i2p` that trackers put after it. */
export function parseDestination(text: string): Destination | undefined {
  const bytes = decodeBase64(text.replace(/\.i2p$/i, ''));
  const destination = bytes && readDestination(bytes);
  return destination?.bytes.length === bytes?.length ? destination : undefined;
}

/** The b32 name for a b32 name, or for a destination or hash in base64. Undefined for other text. */
export function parseB32Name(text: string): string | undefined {
  const hash = hashOfB32(text) ?? parseDestination(text)?.hash ?? decodeBase64(text);
  return hash?.length === DESTINATION_HASH_BYTES ? b32Name(hash) : undefined;
}
