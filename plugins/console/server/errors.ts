import type { ServerResponse } from 'node:http';
import { describeError } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { RequestError } from '../../snark/api/index.js';
import { HttpError } from '../api/index.js';

const STATUS_BY_KIND = { invalid: 400, 'not-found': 404, conflict: 409, unavailable: 503 };

/** The HTTP status for an error that the request caused. Undefined for an internal error. */
export function statusOf(error: unknown): number | undefined {
  if (error instanceof RequestError) return STATUS_BY_KIND[error.kind];
  return error instanceof HttpError ? error.status : undefined;
}

/** Runs `read`, and turns any error that it throws into a 400. */
export function orBadRequest<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new HttpError(400, describeError(error));
  }
}

/**
 * Sends an error response. If a response has already begun, it is cut off, so that the client sees
 * it is incomplete.
 */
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
