// The only module that calls the bencode package. The package handles the values that it can read
// and write exactly. Big integers, binary keys, raw spans and their containers are handled here.
import bencode from 'bencode';
import {
  BencodeError,
  COLON,
  END,
  INTEGER,
  LIST,
  Scanner,
  type BencodeOptions,
} from './scanner.js';
import { asBuffer, keyBytes, keyOf, type BencodeDict, type BencodeValue } from './values.js';

const DEFAULT_MAX_VALUES = 10_000_000;

/** Decodes the value at the start, and returns it with the bytes that follow. */
export function decodePrefix(
  input: Uint8Array,
  options: BencodeOptions = {},
): { value: BencodeValue; rest: Buffer } {
  const bytes = asBuffer(input);
  const scanner = new Scanner(bytes, options, options.maxValues ?? DEFAULT_MAX_VALUES);
  const irregular = (scanner.irregular = new Map<number, number>());
  const end = scanner.skip(0);
  const rescan = new Scanner(bytes, options);
  const endOf = (start: number): number => irregular.get(start) ?? rescan.skip(start);

  function build(start: number, stop: number): BencodeValue {
    if (!irregular.has(start)) return decodeChecked(bytes.subarray(start, stop));
    if (bytes[start] === INTEGER)
      return exactInteger(bytes.toString('latin1', start + 1, stop - 1));
    const list: BencodeValue[] = [];
    const entries = new Map<string, BencodeValue>();
    for (let at = start + 1; bytes[at] !== END;) {
      const keyEnd = bytes[start] === LIST ? at : endOf(at);
      const valueEnd = endOf(keyEnd);
      const value = build(keyEnd, valueEnd);
      if (keyEnd === at) {
        list.push(value);
      } else {
        const key = keyOf(bytes.subarray(bytes.indexOf(COLON, at) + 1, keyEnd));
        // If a key is repeated, its first value counts, as in libtorrent.
        if (!entries.has(key)) entries.set(key, value);
      }
      at = valueEnd;
    }
    return bytes[start] === LIST ? list : (Object.fromEntries(entries) satisfies BencodeDict);
  }

  return { value: build(0, end), rest: bytes.subarray(end) };
}

/** Decodes bytes that hold exactly one value. */
export function decode(bytes: Uint8Array, options?: BencodeOptions): BencodeValue {
  const { value, rest } = decodePrefix(bytes, options);
  if (rest.length > 0) throw new BencodeError('data after the end', bytes.length - rest.length);
  return value;
}

function decodeChecked(bytes: Buffer): BencodeValue {
  const value = bencode.decode(bytes) as BencodeValue;
  bencode.decode.data = null;
  return value;
}

function exactInteger(digits: string): number | bigint {
  const big = BigInt(digits);
  return Number.isSafeInteger(Number(big)) ? Number(big) : big;
}

/** Bytes that are already bencoded, and go out unchanged. */
export class Raw {
  constructor(readonly bytes: Buffer) {}
}

/** Text is written as UTF-8. A key whose value is undefined is left out. */
export type Encodable =
  | number
  | bigint
  | string
  | Uint8Array
  | Raw
  | readonly Encodable[]
  | { readonly [key: string]: Encodable | undefined };

export function encode(value: Encodable): Buffer {
  const parts: Uint8Array[] = [];
  encodeInto(value, parts);
  return Buffer.concat(parts);
}

function encodeInto(value: Encodable, parts: Uint8Array[]): void {
  if (isPlain(value)) {
    parts.push(bencode.encode(value));
  } else if (typeof value === 'bigint') {
    parts.push(Buffer.from(`i${value.toString()}e`));
  } else if (value instanceof Raw) {
    parts.push(value.bytes);
  } else if (isList(value)) {
    parts.push(Buffer.from('l'));
    for (const item of value) encodeInto(item, parts);
    parts.push(Buffer.from('e'));
  } else {
    const entries = Object.entries(value as Record<string, Encodable | undefined>)
      .map(([key, item]) => ({ key: keyBytes(key), item }))
      .sort((a, b) => a.key.compare(b.key));
    parts.push(Buffer.from('d'));
    for (const { key, item } of entries) {
      if (item === undefined) continue;
      encodeInto(key, parts);
      encodeInto(item, parts);
    }
    parts.push(Buffer.from('e'));
  }
}

const isList = (value: unknown): value is readonly Encodable[] => Array.isArray(value);

/** Whether the package can encode this exactly. Throws if bencode cannot represent it. */
function isPlain(value: unknown): boolean {
  if (typeof value === 'string' || value instanceof Uint8Array) return true;
  if (typeof value === 'bigint' || value instanceof Raw) return false;
  if (Number.isSafeInteger(value)) return true;
  if (isList(value)) return Array.from(value).every(isPlain);
  const prototype: unknown = typeof value === 'object' && value && Object.getPrototypeOf(value);
  if (value === null || (prototype !== Object.prototype && prototype !== null)) {
    const what = typeof value === 'object' && value ? value.constructor.name : String(value);
    throw new TypeError(`cannot bencode ${what}`);
  }
  return Object.entries(value as object).every(
    ([key, item]) => item === undefined || (Buffer.byteLength(key) === key.length && isPlain(item)),
  );
}
