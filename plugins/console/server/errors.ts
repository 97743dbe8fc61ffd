import type { ServerResponse } from 'node:http';
import { describeError } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { RequestError } from '../../snark/api/index.js';
import { HttpError } from '../api/index.js';

const STATUS_BY_KIND = { invalid: 400, 'not-found': 404, conflict: 409, unavailable: 503 };

/** Undefined for an error that is our fault, not the request's. */
export function statusOf(error: unknown): number | undefined {
  if (error instanceof RequestError) return STATUS_BY_KIND[error.kind];
  return error instanceof HttpError ? error.status : undefined;
}

/** Runs something whose failure means that the request was wrong. */
export function orBadRequest<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new HttpError(400, describeError(error));
  }
}

/** Once an answer has begun, cutting it off is the only way to say that it is not whole. */
export function sendError(response: ServerResponse, error: unknown): void {
  if (response.headersSent) {
    if (!response.writableEnded) response.destroy();
    return;
  }
  writeError(response, error);
  response.end();
}

/** Writes the whole answer, and leaves it to the caller to end the response. */
export function writeError(response: ServerResponse, error: unknown): void {
  const body = `${JSON.stringify({ error: hideUrls(describeError(error)) })}\n`;
  response
    .writeHead(statusOf(error) ?? 500, {
      'Content-Type': 'application/json; charset=utf-8',
      'Content-Length': Buffer.byteLength(body),
    })
    .write(body);
}
