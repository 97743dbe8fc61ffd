// The messages of BEP 9.
import { bencode } from 'boojum/api';

const { asDict, asNumber, decodePrefix, encode } = bencode;

export const BLOCK_BYTES = 16 * 1024;
const TYPES = ['request', 'data', 'reject'] as const;
const BENCODE = { lenient: true, maxDepth: 4, maxValues: 100 };

export type MetadataMessage =
  | { type: 'request' | 'reject'; block: number }
  | { type: 'data'; block: number; size: number; bytes: Buffer };

export const blocksIn = (size: number): number => Math.ceil(size / BLOCK_BYTES);

export const blockOf = (info: Buffer, block: number): Buffer =>
  info.subarray(block * BLOCK_BYTES, (block + 1) * BLOCK_BYTES);

/**
 * Returns undefined for a type that BEP 9 does not define, and throws if the message is malformed.
 */
export function readMessage(payload: Buffer): MetadataMessage | undefined {
  const { value, rest: bytes } = decodePrefix(payload, BENCODE);
  const fields = asDict(value);
  const number = asNumber(fields?.msg_type);
  if (number === undefined) throw new Error('a metadata message without a type');
  const type = TYPES[number];
  if (!type) return undefined;
  const block = asNumber(fields?.piece) ?? -1;
  if (block < 0) throw new Error('a metadata message without a piece');
  if (type !== 'data') return { type, block };
  const size = asNumber(fields?.total_size) ?? 0;
  if (bytes.length === 0 || bytes.length !== Math.min(BLOCK_BYTES, size - block * BLOCK_BYTES)) {
    throw new Error('a piece of metadata of the wrong length');
  }
  return { type, block, size, bytes };
}

export function writeMessage(message: MetadataMessage): Buffer {
  const head = { msg_type: TYPES.indexOf(message.type), piece: message.block };
  if (message.type !== 'data') return encode(head);
  return Buffer.concat([encode({ ...head, total_size: message.size }), message.bytes]);
}
