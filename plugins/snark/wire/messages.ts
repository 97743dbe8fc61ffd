/** Message types: BEP 3, BEP 5 at 9, BEP 6 from 13, BEP 10 at 20, and BEP 52 from 21. */
export const Message = {
  choke: 0,
  unchoke: 1,
  interested: 2,
  notInterested: 3,
  have: 4,
  bitfield: 5,
  request: 6,
  piece: 7,
  cancel: 8,
  port: 9,
  suggest: 13,
  haveAll: 14,
  haveNone: 15,
  reject: 16,
  allowedFast: 17,
  extended: 20,
  hashRequest: 21,
  hashes: 22,
  hashReject: 23,
} as const;

export type MessageType = (typeof Message)[keyof typeof Message];

/** The length prefix. */
export const PREFIX_BYTES = 4;
/** A piece message's length prefix, type, piece index and offset. */
export const PIECE_HEADER_BYTES = 13;
/** Four times the size of the largest torrent's bitfield. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
/** How many requests of one peer may wait. It is the `reqq` in our extension handshake. */
export const MAX_QUEUED_REQUESTS = 2000;

/** The peer broke the protocol. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}
