import type { Stats } from 'node:fs';
import { IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { SendOptions } from '@fastify/send';

/** On Windows, a backslash separates folders, and a colon names a drive or a file's hidden stream. */
const WINDOWS_PATH_SYNTAX = /[\\:]|%5c|%3a/i;

const SEND_OPTIONS: SendOptions = {
  dotfiles: 'ignore',
  acceptRanges: false,
  // The console sends `Cache-Control: no-store`, which these headers would replace or contradict.
  cacheControl: false,
  etag: false,
  lastModified: false,
  onFile(path: string, stats: Stats) {
    // Opening a named pipe would wait for a writer.
    if (!stats.isFile()) throw new Error(`${path} is not a regular file`);
  },
};

/**
 * Answers a GET or HEAD with the file at `url` in the first folder that has one. Resolves to false,
 * having sent nothing, if none has. Hidden files and files outside the folders are never served.
 */
export async function serveFile(
  folders: readonly string[],
  response: ServerResponse,
  url = response.req.url ?? '/',
): Promise<boolean> {
  const request = response.req;
  const [path = ''] = url.split('?', 1);
  if (request.method !== 'GET' && request.method !== 'HEAD') return false;
  if (WINDOWS_PATH_SYNTAX.test(path) || path.includes('/.')) return false;
  // Nothing is cached, so conditional headers such as If-Match are not passed on.
  const plainRequest = new IncomingMessage(request.socket);
  plainRequest.method = request.method;
  // Its table of media types is large, and a service that no browser visits never needs it.
  const { send } = await import('@fastify/send');
  for (const root of folders) {
    const found = await send(plainRequest, path, { ...SEND_OPTIONS, root }).catch(() => undefined);
    if (found?.type !== 'file') continue;
    response.statusCode = found.statusCode;
    response.setHeader('Content-Type', 'application/octet-stream');
    response.setHeaders(new Map(Object.entries(found.headers)));
    await pipeline(found.stream, response);
    return true;
  }
  return false;
}
