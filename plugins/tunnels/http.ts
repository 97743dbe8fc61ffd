// What the HTTP proxy and the HTTP server share. Each message is parsed strictly and rewritten, and
// a connection carries one request, so that no request can be smuggled past the filters.
import { createServer, request as send, STATUS_CODES } from 'node:http';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { describeError, printable, type Timer } from 'boojum/api';
import { finish, GREETING_LIMIT_MS, type TunnelRun } from './run.js';

const MAX_HEAD_BYTES = 32 * 1024;
const SILENCE_LIMIT_MS = 5 * 60_000;
const HOP_BY_HOP =
  /^(connection|keep-alive|proxy(-.*)?|te|trailer|transfer-encoding|content-length|upgrade|expect)$/;

export type Header = [name: string, value: string];

/** A handler throws this to answer with the status, and with the message as plain text. */
export class Rejection extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Header[] = [],
  ) {
    super(message);
  }
}

/** Lower case, with `-` for any other symbol, since CGI servers treat `X_A` and `X-A` alike. */
const normalisedName = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '-');

/** A message's end-to-end headers, except those for whose normalised name `drop` is true. */
export function passedHeaders(message: IncomingMessage, drop: (name: string) => boolean): Header[] {
  const { rawHeaders, headers } = message;
  const named = (headers.connection ?? '').split(',').map((name) => normalisedName(name.trim()));
  return rawHeaders.flatMap((name, index): Header[] => {
    if (index % 2 === 1) return [];
    const plain = normalisedName(name);
    const isDropped = HOP_BY_HOP.test(plain) || named.includes(plain) || drop(plain);
    return isDropped ? [] : [[name, rawHeaders[index + 1] ?? '']];
  });
}

function framing({ headers }: IncomingMessage, chunked: Header[]): Header[] {
  const { 'transfer-encoding': coding, 'content-length': length } = headers;
  if (coding?.toLowerCase() === 'chunked') return chunked;
  if (coding !== undefined)
    throw new Rejection(501, `the transfer coding ${coding} is not supported`);
  return length === undefined ? [] : [['Content-Length', length]];
}

function answerTo(error: unknown): { status: number; headers: Header[]; body: string } {
  const { status, headers } = error instanceof Rejection ? error : { status: 502, headers: [] };
  const body = `${printable(describeError(error))}\n`;
  const own: Header[] = [
    ['Content-Type', 'text/plain; charset=utf-8'],
    ['X-Content-Type-Options', 'nosniff'],
    ['Content-Length', String(Buffer.byteLength(body))],
    ['Connection', 'close'],
  ];
  return { status, headers: [...headers, ...own], body };
}

export const formatHead = (firstLine: string, headers: Header[]): string =>
  [firstLine, ...headers.map((header) => header.join(': ')), '', ''].join('\r\n');

interface Handlers<Caller> {
  request(request: IncomingMessage, response: ServerResponse, caller: Caller): Promise<void>;
  /** The socket is paused, and the bytes after the headers are still unread. */
  connect(request: IncomingMessage, socket: Duplex): Promise<void>;
}

/** Returns a function that serves one connection. A handler's error is sent as the response. */
export function httpService<Caller>(
  run: TunnelRun,
  handlers: Handlers<Caller>,
): (socket: Duplex, caller: Caller) => void {
  const waiting = new WeakMap<Duplex, { caller: Caller; limit: Timer }>();
  /** Returns undefined for any request after a connection's first. */
  function first(socket: Duplex): { caller: Caller } | undefined {
    const found = waiting.get(socket);
    waiting.delete(socket);
    found?.limit.cancel();
    return found;
  }
  const options = { maxHeaderSize: MAX_HEAD_BYTES, insecureHTTPParser: false };
  const server: Server = createServer({ ...options, requireHostHeader: false });
  server.on('request', (request, response) => {
    const found = first(request.socket);
    // This response is never sent, but a queue of pending responses makes Node stop reading.
    if (!found) return void response.writeHead(503).end();
    response.sendDate = false;
    handlers.request(request, response, found.caller).catch((error: unknown) => {
      const { status, headers, body } = answerTo(error);
      if (response.headersSent) response.destroy();
      else response.writeHead(status, STATUS_CODES[status], headers.flat()).end(body);
    });
  });
  server.on('connect', (request, socket, rest) => {
    socket.on('error', () => undefined).pause();
    if (!first(socket)) return void socket.destroy();
    socket.unshift(rest);
    handlers.connect(request, socket).catch((error: unknown) => {
      const { status, headers, body } = answerTo(error);
      finish(
        socket,
        formatHead(`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`, headers) + body,
      );
    });
  });
  return (socket, caller) => {
    const limit = run.scheduler.after(GREETING_LIMIT_MS, () => void socket.destroy());
    waiting.set(socket, { caller, limit });
    server.emit('connection', socket);
    socket.once('close', () => limit.cancel()).resume();
  };
}

interface Forwarding {
  path: string;
  headers: Header[];
  /** Whether to remove a header from the response, given its normalised name. */
  drop: (name: string) => boolean;
  connect(): Promise<Duplex>;
}

/** Forwards a request over a new connection, and passes the response back. */
export async function forward(
  run: TunnelRun,
  request: IncomingMessage,
  response: ServerResponse,
  forwarding: Forwarding,
): Promise<void> {
  const close: Header = ['Connection', 'close'];
  const headers = [
    ...forwarding.headers,
    ...framing(request, [['Transfer-Encoding', 'chunked']]),
    close,
  ];
  const socket = await forwarding.connect();
  if (response.destroyed) return void socket.destroy();
  await new Promise<void>((resolve, reject) => {
    const silence = run.scheduler.after(SILENCE_LIMIT_MS, () =>
      reject(new Rejection(504, 'the server does not answer')),
    );
    const heard = (): void => silence.force(SILENCE_LIMIT_MS);
    response.once('close', () => {
      silence.cancel();
      socket.destroy();
      resolve();
    });
    const onward = send({
      createConnection: () => socket,
      method: request.method,
      path: forwarding.path,
      headers: headers.flat(),
      maxHeaderSize: MAX_HEAD_BYTES,
      insecureHTTPParser: false,
    });
    const unanswered = (): void => reject(new Rejection(502, 'the server gave no valid answer'));
    onward.on('error', unanswered).once('close', unanswered);
    onward.once('socket', () => socket.resume());
    onward.once('response', (reply) => {
      onward
        .off('close', unanswered)
        .off('error', unanswered)
        .on('error', () => undefined);
      try {
        const passed = [...passedHeaders(reply, forwarding.drop), ...framing(reply, []), close];
        response.writeHead(reply.statusCode ?? 0, passed.flat()).flushHeaders();
        reply.on('error', unanswered).on('data', heard).pipe(response);
      } catch {
        unanswered();
      }
    });
    request.on('data', heard).pipe(onward);
  });
}
