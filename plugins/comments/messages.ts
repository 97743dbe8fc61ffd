// ut_comment, as µTorrent and I2PSnark speak it.
import { bencode, type BencodeValue } from 'boojum/api';
import {
  MAX_OWNER_LENGTH,
  MAX_RATING,
  MAX_TEXT_LENGTH,
  sanitize,
  type Comment,
} from './comment.js';

const { asDict, asList, asNumber, asText, decodePrefix, encode } = bencode;

const Type = { request: 0, reply: 1 } as const;
const BENCODE = { lenient: true, maxDepth: 5, maxValues: 10_000 };
/** The most comments that we request, read from one reply, or send in one. */
const PER_MESSAGE = 50;

export type CommentMessage =
  { type: 'request'; count: number } | { type: 'reply'; comments: Comment[] };

function readComment(value: BencodeValue, now: number): Comment[] {
  const fields = asDict(value);
  const [owner, words] = [asText(fields?.owner), asText(fields?.text)];
  const [rating, ageSeconds] = [asNumber(fields?.like), asNumber(fields?.timestamp)];
  if (owner === undefined || words === undefined || ageSeconds === undefined) return [];
  if (rating === undefined || rating < 0 || rating > MAX_RATING) return [];
  const text = sanitize(words, MAX_TEXT_LENGTH);
  if (text === '' && rating === 0) return [];
  const time = Math.max(0, now - Math.max(0, ageSeconds) * 1000);
  return [{ owner: sanitize(owner, MAX_OWNER_LENGTH), text, rating, time, mine: false }];
}

/**
 * Returns undefined for an unknown message type, and throws if the type is missing. Malformed
 * comments are left out.
 */
export function readMessage(payload: Buffer, now: number): CommentMessage | undefined {
  const fields = asDict(decodePrefix(payload, BENCODE).value);
  const type = asNumber(fields?.msg_type);
  if (type === undefined) throw new Error('a comment message without a type');
  if (type === Type.request) {
    const count = Math.min(asNumber(fields?.num) ?? PER_MESSAGE, PER_MESSAGE);
    return { type: 'request', count: Math.max(0, count) };
  }
  if (type !== Type.reply) return undefined;
  const listed = asList(fields?.comments)?.slice(0, PER_MESSAGE) ?? [];
  return { type: 'reply', comments: listed.flatMap((each) => readComment(each, now)) };
}

/** An empty filter asks for every comment, also those that we have. */
export const writeRequest = (): Buffer =>
  encode({ msg_type: Type.request, num: PER_MESSAGE, filter: Buffer.alloc(64) });

export function writeReply(comments: readonly Comment[], now: number): Buffer {
  return encode({
    msg_type: Type.reply,
    comments: comments.map(({ owner, text, rating, time }) => ({
      owner,
      text,
      like: rating,
      timestamp: Math.max(0, Math.round((now - time) / 1000)),
    })),
  });
}
