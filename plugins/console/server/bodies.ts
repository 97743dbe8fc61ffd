// Helpers for handlers that read a request and write its response themselves.
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { readLimited } from '../../../core/api/index.js';
import { HttpError } from '../api/routes.js';

const TAKES_GZIP = /\bgzip\b(?!\s*;\s*q=0(?!\.\d*[1-9]))/;
const MAX_CHUNK_BYTES = 1024 * 1024;

/**
 * Reads a request's body. One over the limit throws a 413 with the message `tooLarge`, and leaves
 * the connection open so that the 413 can be sent.
 */
export function readBody(
  request: IncomingMessage,
  maxBytes: number,
  tooLarge: string,
): Promise<Buffer> {
  const chunks = request.iterator({ destroyOnReturn: false });
  return readLimited(chunks, maxBytes, () => new HttpError(413, tooLarge));
}

/**
 * Compresses a response. Resolves to undefined if it is under `leastBytes`, or the client does not
 * accept gzip.
 */
export async function gzipFor(
  { headers }: IncomingMessage,
  body: Buffer,
  leastBytes: number,
): Promise<Buffer | undefined> {
  if (body.length < leastBytes || !TAKES_GZIP.test(headers['accept-encoding'] ?? ''))
    return undefined;
  const { gzip } = await import('node:zlib');
  return promisify(gzip)(body, { level: 1, chunkSize: Math.min(body.length, MAX_CHUNK_BYTES) });
}
