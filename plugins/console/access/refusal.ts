import type { ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import type { Scheduler } from '../../../core/api/index.js';
import type { HttpError } from '../api/index.js';
import { writeError } from '../server/errors.js';

/** A stranger could hold a connection as long by sending its headers slowly. */
const LINGER_MS = 20_000;

/**
 * Answers at once, and closes the connection when the request's body has come and been discarded.
 * Closing sooner would reset it, and a client that sends a whole .torrent before it is asked for a
 * password would never see the question (RFC 9112, section 9.6).
 */
export function refuse(response: ServerResponse, error: HttpError, scheduler: Scheduler): void {
  writeError(response.setHeader('Connection', 'close'), error);
  const limit = scheduler.after(LINGER_MS, () => void response.destroy());
  finished(response.req.resume(), () => {
    limit.cancel();
    response.end();
  });
}
