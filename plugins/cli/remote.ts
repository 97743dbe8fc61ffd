// The HTTP client with which commands call the API of the running router.
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { errorCode, failure, homeDir } from '../../core/api/index.js';
import { API_PREFIX, readContact, type ConsoleContact } from '../console/api/index.js';
import type { CommonOptions } from './invocation.js';

const FIRST_REPLY_TIMEOUT_MS = 20_000;

export interface CallOptions {
  /** A list is sent as one parameter per item. Undefined and null values are not sent. */
  query?: Record<string, string | number | boolean | readonly string[] | null | undefined>;
  /** A Buffer is sent as raw bytes, and any other value as JSON. */
  body?: unknown;
  signal?: AbortSignal;
}

/** An error response from the router, with its HTTP status and its message. */
export class RemoteError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * Trusts only the certificate whose fingerprint the console recorded, whatever its name and issuer.
 */
async function connectTls(
  { url, certificate }: ConsoleContact,
  signal?: AbortSignal,
): Promise<Socket> {
  const { connect } = await import('node:tls');
  const { hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  const socket = connect({ host, port: Number(port || 443), rejectUnauthorized: false });
  try {
    await once(socket, 'secureConnect', { signal });
    if (socket.getPeerCertificate().fingerprint256 === certificate) return socket;
    throw new Error("its certificate is not the console's");
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

export class Remote {
  /** The router's process id. */
  pid = 0;

  private constructor(private readonly contact: ConsoleContact) {}

  /**
   * Finds the router that runs on this home folder. Returns undefined if no console is listening
   * for it.
   */
  static async find({ home }: CommonOptions): Promise<Remote | undefined> {
    const contact = await readContact(homeDir(home));
    if (!contact) return undefined;
    const remote = new Remote(contact);
    const signal = AbortSignal.timeout(FIRST_REPLY_TIMEOUT_MS);
    try {
      // Another program may have taken the port, so compare instance ids before sending any data.
      const about = await remote.call<{ instance: string; pid: number }>('GET', '/router', {
        signal,
      });
      remote.pid = about.pid;
      return about.instance === contact.instance ? remote : undefined;
    } catch (cause) {
      if (signal.aborted)
        throw new Error(`the router at ${contact.url} does not answer`, { cause });
      if (['EPERM', 'EACCES', 'EMFILE'].includes(errorCode(cause) ?? '')) throw cause;
      return undefined;
    }
  }

  /** Throws if no router is running. */
  static async connect(options: CommonOptions): Promise<Remote> {
    const remote = await Remote.find(options);
    if (remote) return remote;
    throw new Error(
      `no router is running on ${homeDir(options.home)}, or its console is off; ` +
        'run "boojum start", or choose another --home',
    );
  }

  get url(): string {
    return this.contact.url;
  }

  /** `path` is relative to /api/v1. Resolves to the parsed JSON response, if there is one. */
  async call<T = undefined>(method: string, path: string, options?: CallOptions): Promise<T> {
    const bytes = await this.fetch(method, path, options);
    return (bytes.length > 0 ? JSON.parse(bytes.toString()) : undefined) as T;
  }

  async fetch(method: string, path: string, options: CallOptions = {}): Promise<Buffer> {
    const { status, bytes } = await this.exchange(method, path, options).catch((error: unknown) => {
      throw failure(`lost contact with the router at ${this.url}`, error);
    });
    if (status < 300) return bytes;
    throw new RemoteError(status, (JSON.parse(bytes.toString()) as { error: string }).error);
  }

  private async exchange(method: string, path: string, { query = {}, body, signal }: CallOptions) {
    const search = new URLSearchParams(
      Object.entries(query).flatMap(([key, values]) =>
        [values ?? []].flat().map((value): [string, string] => [key, String(value)]),
      ),
    );
    const isBytes = Buffer.isBuffer(body);
    const payload = isBytes ? body : Buffer.from(body === undefined ? '' : JSON.stringify(body));
    const headers = {
      Authorization: `Bearer ${this.contact.key}`,
      'Content-Type': isBytes ? 'application/octet-stream' : 'application/json',
      'Content-Length': payload.length,
    };
    const target = `${API_PREFIX}${path}?${search.toString()}`;
    const socket = this.contact.certificate ? await connectTls(this.contact, signal) : undefined;
    const createConnection = socket && (() => socket);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const url = this.url.replace(/^https/, 'http');
      request(url, { method, path: target, headers, signal, createConnection }, resolve)
        .on('error', reject)
        .end(payload);
    });
    return { status: response.statusCode ?? 0, bytes: await buffer(response) };
  }
}
