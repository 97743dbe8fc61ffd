// BEP 52's messages `hash request`, `hashes` and `hash reject`, which share one header.
import type { HashRange } from '../metainfo/hash-tree.js';
import { SHA256_BYTES } from '../metainfo/merkle.js';
import { Message, ProtocolError } from './messages.js';

const HEADER_BYTES = SHA256_BYTES + 16;

export interface HashRequest extends HashRange {
  /** The `pieces root` of the file. */
  root: Buffer;
}

export interface HashMessage {
  type: typeof Message.hashRequest | typeof Message.hashes | typeof Message.hashReject;
  request: HashRequest;
  /** The requested hashes, followed by their proof. Only a `hashes` message has any. */
  hashes?: Buffer;
}

/** The result shares no memory with the payload, whose buffer is reused. */
export function readHashMessage(type: HashMessage['type'], payload: Buffer): HashMessage {
  const rest = payload.length - HEADER_BYTES;
  const fits = type === Message.hashes ? rest > 0 && rest % SHA256_BYTES === 0 : rest === 0;
  if (!fits) throw new ProtocolError(`message ${type} has ${payload.length} bytes`);
  const field = (at: number): number => payload.readUInt32BE(SHA256_BYTES + 4 * at);
  const root = Buffer.from(payload.subarray(0, SHA256_BYTES));
  const request = {
    root,
    base: field(0),
    index: field(1),
    length: field(2),
    proofLayers: field(3),
  };
  return { type, request, hashes: Buffer.from(payload.subarray(HEADER_BYTES)) };
}

export function encodeHashRequest({ root, base, index, length, proofLayers }: HashRequest): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.set(root);
  [base, index, length, proofLayers].forEach((value, at) =>
    header.writeUInt32BE(value, SHA256_BYTES + 4 * at),
  );
  return header;
}
