// BEP 5's messages, to and from bytes.
import { VERSION } from '../../../core/api/index.js';
import { bencode, type BencodeDict, type Encodable } from '../../snark/api/index.js';
import { readId, type Id } from './id.js';

const { asBytes, asDict, asList, asText } = bencode;

/** BEP 32 limits a packet to 1,024 bytes. We accept more, because some clients exceed that. */
export const MAX_SENT_BYTES = 1024;
const MAX_RECEIVED_BYTES = 2048;
const MAX_TRANSACTION_BYTES = 32;
const BENCODE = { lenient: true, maxDepth: 6, maxValues: 400 };

const [major = 0, minor = 0] = VERSION.split('.').map(Number);
const CLIENT = Buffer.from([...Buffer.from('BJ'), major, minor]);

export const ErrorCode = { server: 202, protocol: 203, unknownMethod: 204 } as const;

export type Fields = Record<string, Encodable | undefined>;

export interface Query {
  kind: 'query';
  transaction: Buffer;
  /** Undefined if the query has no valid id. Such a query is answered with an error. */
  id: Id | undefined;
  method: string;
  args: BencodeDict;
  readOnly: boolean;
}

export interface Reply {
  kind: 'reply';
  transaction: Buffer;
  id: Id;
  body: BencodeDict;
  /** Our own address, as the other node saw it (BEP 42). */
  seenAs: Buffer | undefined;
}

export type Message = Query | Reply | { kind: 'error'; transaction: Buffer };

function decode(packet: Buffer): BencodeDict | undefined {
  // This check rejects most junk without the cost of an exception.
  if (packet.length > MAX_RECEIVED_BYTES || packet[0] !== 'd'.charCodeAt(0)) return undefined;
  try {
    return asDict(bencode.decodePrefix(packet, BENCODE).value);
  } catch {
    return undefined;
  }
}

/** Undefined if it is malformed. */
export function readMessage(packet: Buffer): Message | undefined {
  const message = decode(packet);
  const transaction = asBytes(message?.t);
  if (!message || !transaction || transaction.length > MAX_TRANSACTION_BYTES) return undefined;
  const type = asText(message.y);
  if (type === 'e') return asList(message.e) && { kind: 'error', transaction };
  const body = asDict(type === 'q' ? message.a : message.r) ?? {};
  const id = readId(asBytes(body.id));
  if (type === 'q') {
    const method = asText(message.q) ?? '';
    return { kind: 'query', transaction, id, method, args: body, readOnly: message.ro === 1 };
  }
  if (type !== 'r' || id === undefined) return undefined;
  return { kind: 'reply', transaction, id, body, seenAs: asBytes(message.ip) };
}

export const writeQuery = (t: Buffer, q: string, a: Fields, readOnly: boolean): Buffer =>
  bencode.encode({ a, q, ...(readOnly && { ro: 1 }), t, v: CLIENT, y: 'q' });

export const writeReply = (t: Buffer, r: Fields, ip: Buffer | undefined): Buffer =>
  bencode.encode({ ip, r, t, v: CLIENT, y: 'r' });

export const writeError = (t: Buffer, code: number, text: string): Buffer =>
  bencode.encode({ e: [code, text], t, v: CLIENT, y: 'e' });
