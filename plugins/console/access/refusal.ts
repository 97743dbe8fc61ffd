import type { ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import type { Scheduler } from '../../../core/api/index.js';
import type { HttpError } from '../api/index.js';
import { writeError } from '../server/errors.js';

/**
 * How long a refused request's body is read. It adds no risk: sending headers slowly holds a
 * connection just as long.
 */
const LINGER_MS = 20_000;

/**
 * Sends the error at once, but closes the connection only when the request's body has arrived and
 * been discarded. Closing sooner would reset it, so a client that sends a whole .torrent before it
 * reads the response would never see the 401 (RFC 9112, section 9.6).
 */
export function refuse(response: ServerResponse, error: HttpError, scheduler: Scheduler): void {
  writeError(response.setHeader('Connection', 'close'), error);
  const limit = scheduler.after(LINGER_MS, () => void response.destroy());
  finished(response.req.resume(), () => {
    limit.cancel();
    response.end();
  });
}
