import { once } from 'node:events';
import { request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { decodeText, errorCode, formatBytes, ipAddress, readLimited } from 'boojum/api';
import { unlessAborted, VERSION } from 'boojum/api';
import type { GatewayAccess } from '../gateway.js';

const MAX_REPLY_BYTES = 256 * 1024;
const REQUEST_LIMIT_MS = 10_000;

export interface DeviceReply {
  status: number;
  text: string;
}

async function read(response: IncomingMessage): Promise<DeviceReply> {
  const tooLarge = (): Error => new Error(`its reply is over ${formatBytes(MAX_REPLY_BYTES)}`);
  const body = await readLimited(response, MAX_REPLY_BYTES, tooLarge);
  return { status: response.statusCode ?? 0, text: decodeText(body) };
}

/**
 * Sends a GET, or a POST if `post` is given. Redirects are not followed, since they could lead to
 * another host.
 */
export async function askDevice(
  { transport, scheduler }: GatewayAccess,
  url: URL,
  cancel: AbortSignal,
  post?: { headers: OutgoingHttpHeaders; body: string },
): Promise<DeviceReply> {
  cancel.throwIfAborted();
  const control = new AbortController();
  const { signal } = control;
  const abort = (): void => control.abort(new Error(`${url.hostname} does not answer`));
  const deadline = scheduler.after(REQUEST_LIMIT_MS, abort);
  cancel.addEventListener('abort', abort);
  try {
    const stream = await transport.openStream(
      ipAddress(url.hostname, Number(url.port || 80)),
      signal,
    );
    signal.addEventListener('abort', () => stream.destroy());
    const asking = request({
      createConnection: () => stream,
      method: post ? 'POST' : 'GET',
      path: url.pathname + url.search,
      // Gateways are often careless about line ends.
      insecureHTTPParser: true,
      headers: { Host: url.host, 'User-Agent': `UPnP/1.1 Boojum/${VERSION}`, ...post?.headers },
    });
    asking.on('error', () => undefined).end(post?.body);
    const answered = once(asking, 'response') as Promise<[IncomingMessage]>;
    return await unlessAborted(
      answered.then(([response]) => read(response)),
      signal,
    );
  } catch (error) {
    throw errorCode(error)?.startsWith('HPE_') ? new Error('its reply is not HTTP') : error;
  } finally {
    deadline.cancel();
    cancel.removeEventListener('abort', abort);
    abort();
  }
}
