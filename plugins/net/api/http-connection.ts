import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { errorCode, failure, unlessAborted, VERSION } from '../../../core/api/index.js';
import type { Transport } from '../../snark/api/index.js';

export interface HttpConnection {
  readonly stream: Duplex;
  readonly origin: string;
  /** The address that the connection goes to. */
  readonly host: string;
}

/** A URL's host, without the brackets of an IPv6 address. */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');

/** Splits hosts into two lists: those that are not IPv6 addresses, and those that are. */
export const byFamily = (hosts: readonly string[]): string[][] =>
  [false, true].map((v6) => hosts.filter((host) => host.includes(':') === v6));

/** Tries IPv4 and IPv6 at once, since one of them often times out instead of failing. */
async function openAny(
  transport: Transport,
  hosts: readonly string[],
  port: number,
  signal: AbortSignal,
): Promise<{ stream: Duplex; host: string }> {
  const race = new AbortController();
  const errors: unknown[] = [];
  async function tryEach(family: string[]): Promise<{ stream: Duplex; host: string }> {
    for (const host of family) {
      try {
        const address = { network: transport.network, host, port };
        const stream = await transport.openStream(address, race.signal);
        if (!race.signal.aborted) {
          race.abort();
          return { stream, host };
        }
        stream.destroy();
      } catch (error) {
        errors.push(error);
      }
      race.signal.throwIfAborted();
    }
    throw errors.at(-1);
  }
  try {
    return await unlessAborted(Promise.any(byFamily(hosts).map(tryEach)), signal);
  } catch (error) {
    race.abort();
    throw signal.aborted ? error : errors.at(-1);
  }
}

/** Connects to one of `hosts`, and to nothing else. */
export async function connect(
  transport: Transport,
  url: URL,
  hosts: readonly string[],
  signal: AbortSignal,
): Promise<HttpConnection> {
  const { origin, protocol } = url;
  const tls = protocol === 'https:' ? await import('node:tls') : undefined;
  const port = Number(url.port || (tls ? 443 : 80));
  const { stream: socket, host } = await openAny(transport, hosts, port, signal);
  socket.on('error', () => undefined);
  if (!tls) return { stream: socket, origin, host };
  const name = hostOf(url);
  const stream = tls.connect({ socket, host: name, servername: isIP(name) ? undefined : name });
  stream.on('error', () => undefined);
  try {
    await unlessAborted(once(stream, 'secureConnect'), signal);
    return { stream, origin, host };
  } catch (error) {
    stream.destroy();
    const isPlain = errorCode(error) === 'ERR_SSL_WRONG_VERSION_NUMBER';
    throw failure('TLS failed', isPlain ? new Error('the server does not speak it') : error);
  }
}

/** Sends a GET, or a POST if there is a body. Resolves when the reply's headers have arrived. */
export async function send(
  stream: Duplex,
  url: URL,
  headers: OutgoingHttpHeaders,
  body?: string,
): Promise<IncomingMessage> {
  const { request } = await import('node:http');
  return new Promise((resolve, reject) => {
    request({
      createConnection: () => stream,
      method: body === undefined ? 'GET' : 'POST',
      path: url.pathname + url.search,
      auth: url.username ? `${unescape(url.username)}:${unescape(url.password)}` : undefined,
      headers: { Host: url.host, 'User-Agent': `Boojum/${VERSION}`, ...headers },
    })
      .on('response', resolve)
      .on('error', (error) => {
        reject(errorCode(error)?.startsWith('HPE_') ? new Error('the reply is not HTTP') : error);
      })
      .on('close', () => reject(new Error('it closed the connection without a reply')))
      .end(body);
  });
}
