import { isUtf8 } from 'node:buffer';

/** Strings decode as bytes. An integer is a bigint only where a number would round it. */
export type BencodeValue = number | bigint | Uint8Array | BencodeValue[] | BencodeDict;

export interface BencodeDict {
  [key: string]: BencodeValue;
}

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** Bytes that are not UTF-8 become lone surrogates, which no real text contains. */
const ESCAPE = 0xdc00;
const ESCAPED_KEY = /^[\0-\x7f\udc80-\udcff]*$/u;

/** A dictionary key as a string, from which `keyBytes` gets the same bytes back. */
export function keyOf(bytes: Uint8Array): string {
  const buffer = asBuffer(bytes);
  if (isUtf8(buffer)) return buffer.toString('utf8');
  return buffer
    .toString('latin1')
    .replace(/[\x80-\xff]/g, (char) => String.fromCharCode(ESCAPE + char.charCodeAt(0)));
}

export function keyBytes(key: string): Buffer {
  // Latin-1 keeps the low byte of each character, which undoes the escape.
  return Buffer.from(key, ESCAPED_KEY.test(key) ? 'latin1' : 'utf8');
}

// Each of these narrows an untrusted value, and returns undefined if it has another type.

export const asDict = (value: BencodeValue | undefined): BencodeDict | undefined =>
  typeof value === 'object' && !Array.isArray(value) && !(value instanceof Uint8Array)
    ? value
    : undefined;

export const asList = (value: BencodeValue | undefined): BencodeValue[] | undefined =>
  Array.isArray(value) ? value : undefined;

export const asBytes = (value: BencodeValue | undefined): Buffer | undefined =>
  value instanceof Uint8Array ? asBuffer(value) : undefined;

export const asText = (value: BencodeValue | undefined): string | undefined =>
  asBytes(value)?.toString('utf8');

export const asNumber = (value: BencodeValue | undefined): number | undefined =>
  typeof value === 'number' ? value : undefined;
