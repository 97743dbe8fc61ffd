import type { ServerResponse } from 'node:http';
import { describeError, type Logger } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { HttpError } from '../api/index.js';
import { sendError, statusOf } from './errors.js';

/**
 * Tracks the open requests of one webapp or set of routes, and cuts them off when that is
 * withdrawn.
 */
export class Mount {
  private readonly open = new Set<ServerResponse>();
  private closed = false;

  constructor(private readonly log: Logger) {}

  /**
   * Runs a handler, and never rejects. `what` names the request in the log, so it must not be the
   * URL, which may hold secrets.
   */
  async serve(
    what: string,
    response: ServerResponse,
    work: (signal: AbortSignal) => void | Promise<void>,
  ): Promise<void> {
    if (response.closed) return;
    const control = new AbortController();
    this.open.add(response);
    response.once('close', () => {
      this.open.delete(response);
      control.abort();
    });
    try {
      // The contribution may have been withdrawn while the request's body was arriving.
      if (this.closed) throw new HttpError(404, 'this route has just been withdrawn');
      await work(control.signal);
    } catch (error) {
      if (statusOf(error) === undefined && !control.signal.aborted) {
        this.log.error(`${what} failed: ${hideUrls(describeError(error))}`);
      }
      sendError(response, error);
    }
  }

  close(): void {
    this.closed = true;
    for (const response of this.open) if (!response.writableEnded) response.destroy();
  }
}
