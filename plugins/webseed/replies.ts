import type { ByteRange, HttpStream, TorrentFile } from 'boojum/api';
import { endOf } from './layout.js';

const MAX_RETRY_AFTER_S = 60 * 60;

/** The server works, but this URL does not lead to the file. */
export class WrongFile extends Error {}

/** The server answered 429 or 5xx, possibly with a Retry-After header. */
export class ServerBusy extends Error {
  readonly retryAfterMs: number;

  constructor({ statusLine, headers }: HttpStream) {
    super(`it answered ${statusLine}`);
    this.retryAfterMs = Math.min(Number(headers['retry-after']) || 0, MAX_RETRY_AFTER_S) * 1000;
  }
}

export const rangeHeader = (file: TorrentFile, { offset, length }: ByteRange): string =>
  `bytes=${offset - file.offset}-${offset - file.offset + length - 1}`;

/**
 * Returns the range of the torrent that a reply holds. The range includes the first wanted byte,
 * and is the whole file if the server ignores Range. Throws if the reply does not match the file.
 */
export function rangeInReply(reply: HttpStream, file: TorrentFile, wanted: ByteRange): ByteRange {
  const { status, statusLine, headers } = reply;
  if (status >= 500 || status === 429) throw new ServerBusy(reply);
  if (status !== 200 && status !== 206) {
    throw new WrongFile(`it answered ${statusLine} for ${file.path}`);
  }
  const [, first, last, total] =
    /^bytes[ =]\s*(\d+)-(\d+)(?:\/(?:(\d+)|\*))?$/i.exec(headers['content-range'] ?? '') ?? [];
  const isWhole = status === 200 && first === undefined;
  const size = isWhole ? headers['content-length'] : total;
  if (size !== undefined && Number(size) !== file.length) {
    throw new WrongFile(`its ${file.path} has ${size} bytes, not ${file.length}`);
  }
  if (isWhole) return file;
  const held = { offset: file.offset + Number(first), length: Number(last) - Number(first) + 1 };
  const fits = Number(headers['content-length'] ?? held.length) === held.length;
  const isWanted = held.offset <= wanted.offset && wanted.offset < endOf(held);
  if (fits && isWanted && endOf(held) <= endOf(file)) return held;
  throw new Error('it sent another range than was asked for');
}
