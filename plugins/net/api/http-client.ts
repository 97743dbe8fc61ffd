import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { unlessAborted } from '../../../core/api/index.js';
import type { Transport } from '../../snark/api/index.js';
import { Networks } from '../../snark/api/index.js';
import { guardRedirects, type RequestGuard } from './request-guards.js';
import { connect, send, type HttpConnection } from './http-connection.js';

export interface HttpRequest {
  /** Aborts the wait for the reply's headers. To abort the body, call `discard`. */
  signal: AbortSignal;
  headers?: OutgoingHttpHeaders;
  /** Which of the URL's addresses to connect to. It is ignored after a redirect to another name. */
  host?: string;
}

export interface HttpStream {
  status: number;
  /** Such as `HTTP 404 Not Found`. */
  statusLine: string;
  headers: IncomingHttpHeaders;
  /** Reading the body to its end frees the connection for the next request. */
  body: AsyncIterable<Buffer>;
  /** Call this if the body, or the rest of it, is not wanted. */
  discard(): void;
}

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_IDLE_CONNECTIONS = 8;

/** A short body has usually arrived with the headers, and then the connection can be reused. */
function discard(response: IncomingMessage): void {
  if (response.complete) response.resume();
  else response.destroy();
}

/** Streams replies over connections that it keeps open. Its errors never quote a URL. */
export class HttpClient {
  private readonly connections = new Set<HttpConnection>();
  private readonly idle = new Set<HttpConnection>();
  private closed = false;

  constructor(
    private readonly transport: Transport,
    private readonly guard: RequestGuard = guardRedirects,
  ) {}

  get patience(): number {
    return this.transport.patience ?? 1;
  }

  /** Follows redirects. The guard checks each request, with the address that it will be sent to. */
  async get(first: URL, request: HttpRequest): Promise<HttpStream> {
    let url = first;
    let from: string | undefined;
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      if (!/^https?:$/.test(url.protocol)) throw new Error(`it leads to a ${url.protocol} URL`);
      new Networks([this.transport]).assertReachesUrl(this.transport.network, url);
      const pinned = url.hostname === first.hostname ? request.host : undefined;
      const { response, host } = await this.exchange(url, from, { ...request, host: pinned });
      const { statusCode: status = 0, statusMessage = '', headers } = response;
      if (!REDIRECTS.includes(status) || headers.location === undefined) {
        const statusLine = `HTTP ${status} ${statusMessage.slice(0, 80)}`.trim();
        return { status, statusLine, headers, body: response, discard: () => discard(response) };
      }
      discard(response);
      if (!URL.canParse(headers.location, url.href))
        throw new Error('it redirects to a malformed URL');
      url = new URL(headers.location, url);
      from = host;
    }
    throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
  }

  /** Cuts every connection, and with it any body that is still being read. */
  close(): void {
    this.closed = true;
    for (const { stream } of this.connections) stream.destroy();
  }

  private async exchange(
    url: URL,
    from: string | undefined,
    { signal, headers, host: pinned }: HttpRequest,
  ): Promise<{ response: IncomingMessage; host: string }> {
    const refusal = (host: string): string | undefined => this.guard({ url, host, from });
    const ask = async (connection: HttpConnection) => {
      const { stream, host } = connection;
      try {
        if (this.closed) throw new Error('the request was given up');
        const head = send(stream, url, { Connection: 'keep-alive', ...headers });
        return { response: await unlessAborted(head, signal), host };
      } catch (error) {
        stream.destroy();
        throw error;
      }
    };

    const kept = [...this.idle].find(({ origin, host }) => origin === url.origin && !refusal(host));
    if (kept) {
      this.idle.delete(kept);
      // The server may have just closed the idle connection. A new one is then opened.
      const answer = await ask(kept).catch(() => signal.throwIfAborted());
      if (answer) return answer;
    }
    const found = pinned
      ? [pinned]
      : await unlessAborted(this.transport.resolve(url.hostname), signal);
    const hosts = found.filter((host) => !refusal(host));
    if (hosts.length === 0) throw new Error(found.map(refusal)[0]);
    return ask(this.track(await connect(this.transport, url, hosts, signal)));
  }

  private track(connection: HttpConnection): HttpConnection {
    const { stream } = connection;
    this.connections.add(connection);
    // Node's HTTP client emits this when a reply has ended and the connection can be reused.
    stream.on('free', () => {
      if (!stream.destroyed && this.idle.size < MAX_IDLE_CONNECTIONS) this.idle.add(connection);
      else stream.destroy();
    });
    stream.on('close', () => {
      this.connections.delete(connection);
      this.idle.delete(connection);
    });
    return connection;
  }
}
