import { promisify } from 'node:util';
import { failure, formatBytes, readLimited, unlessAborted } from '../../../core/api/index.js';
import type { Transport } from '../../snark/api/index.js';
import type { RequestGuard } from './request-guards.js';
import { HttpClient, type HttpRequest, type HttpStream } from './http-client.js';
import { connect, hostOf, send } from './http-connection.js';

export interface HttpOptions extends Pick<HttpRequest, 'host'> {
  signal: AbortSignal;
  /** The limit on the body's size, both before and after it is decompressed. */
  maxBytes: number;
  /** By default, only a redirect from the internet to the local network is refused. */
  guard?: RequestGuard;
}

export interface HttpReply extends Pick<HttpStream, 'status' | 'statusLine'> {
  body: Buffer;
}

const tooLarge = (maxBytes: number): Error =>
  new Error(`the reply is over the limit of ${formatBytes(maxBytes)}`);

/** Follows redirects and unpacks gzip. Its errors never quote the URL, which may hold a passkey. */
export function httpGet(transport: Transport, url: URL, options: HttpOptions): Promise<HttpReply> {
  const client = new HttpClient(transport, options.guard);
  return getWhole(client, url, options).finally(() => client.close());
}

/** Like `httpGet`, but on a client that the caller owns and closes. */
export async function getWhole(
  client: HttpClient,
  url: URL,
  options: Omit<HttpOptions, 'guard'> & { keepAlive?: boolean },
): Promise<HttpReply> {
  const { signal, maxBytes, host, keepAlive } = options;
  const headers = { 'Accept-Encoding': 'gzip', Connection: keepAlive ? 'keep-alive' : 'close' };
  const response = await client.get(url, { signal, host, headers });
  try {
    const body = await unlessAborted(readBody(response, maxBytes), signal);
    return { status: response.status, statusLine: response.statusLine, body };
  } finally {
    response.discard();
  }
}

/** Resolves to the reply's status code. It follows no redirect, and reads no body. */
export async function postJson(
  transport: Transport,
  url: URL,
  value: unknown,
  signal: AbortSignal,
): Promise<number> {
  const { stream } = await connect(transport, url, [hostOf(url)], signal);
  const head = send(stream, url, { 'Content-Type': 'application/json' }, JSON.stringify(value));
  const { statusCode = 0 } = await unlessAborted(head, signal).finally(() => stream.destroy());
  return statusCode;
}

async function readBody(response: HttpStream, maxBytes: number): Promise<Buffer> {
  if (Number(response.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  const body = await readLimited(response.body, maxBytes, () => tooLarge(maxBytes));
  // Gzip is detected by its magic number, since some trackers compress without saying so.
  if (body[0] !== 0x1f || body[1] !== 0x8b) return body;
  const { gunzip } = await import('node:zlib');
  return promisify(gunzip)(body, { maxOutputLength: maxBytes }).catch((error: unknown) => {
    throw error instanceof RangeError
      ? tooLarge(maxBytes)
      : failure('the reply is broken gzip', error);
  });
}
