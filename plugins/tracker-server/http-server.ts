import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Logger, Scheduler } from 'boojum/api';
import { answerHttp } from './http.js';
import type { Caller, Tracker } from './tracker.js';

const MAX_CONNECTIONS = 512;
const MAX_REQUEST_BYTES = 8192;
const CONNECTION_MS = 10_000;
/**
 * i2pd may lose the last bytes of a stream that is closed at once, so the client is given this long
 * to close first.
 */
const I2P_LINGER_MS = 5000;

/** Runs Node's HTTP server on a Transport's streams. Each connection may make one request. */
export class TrackerHttpServer {
  /** The open connections, oldest first. */
  private readonly streams = new Map<Duplex, Caller>();
  private readonly server = createServer({
    maxHeaderSize: MAX_REQUEST_BYTES,
    requireHostHeader: false,
  });

  constructor(
    private readonly tracker: Tracker,
    private readonly scheduler: Scheduler,
    log: Logger,
    private readonly connectionMs = CONNECTION_MS,
  ) {
    this.server.maxRequestsPerSocket = 1;
    this.server.on('request', (request, response) => {
      try {
        this.respond(request, response);
      } catch (error) {
        log.error('cannot answer a request', error);
        response.destroy();
      }
    });
    this.server.on('clientError', (error: NodeJS.ErrnoException, stream) => {
      if (error.code?.startsWith('HPE_')) tracker.traffic.dropped.malformed++;
      stream.destroy();
    });
  }

  accept(stream: Duplex, remote: Caller): void {
    const { streams } = this;
    if (!this.tracker.admits(remote)) {
      stream.destroy();
      return;
    }
    const [oldest] = streams.keys();
    if (oldest && streams.size >= MAX_CONNECTIONS) streams.delete(oldest.destroy());
    streams.set(stream, remote);
    const deadline = this.scheduler.after(this.connectionMs, () => void stream.destroy());
    stream.once('close', () => {
      deadline.cancel();
      streams.delete(stream);
    });
    this.server.emit('connection', stream);
    stream.resume();
  }

  close(): void {
    for (const stream of this.streams.keys()) stream.destroy();
  }

  private respond(request: IncomingMessage, response: ServerResponse): void {
    const { method, url = '', socket } = request;
    const from = this.streams.get(socket);
    // This header marks a request from the internet through an I2P inproxy. Its destination is the
    // proxy's, and would be useless as a peer.
    if (from?.destination && 'x-forwarded-for' in request.headers) {
      this.tracker.traffic.refused++;
      response.writeHead(403, { 'Content-Length': 0, Connection: 'close' }).end();
      return;
    }
    const reply = method === 'GET' && from ? answerHttp(this.tracker, url, from) : undefined;
    const body = reply ?? Buffer.from('This is a BitTorrent tracker. Announce to /announce.\n');
    const headers = {
      'Content-Type': 'text/plain',
      'Content-Length': body.length,
      Connection: 'close',
    };
    response.writeHead(reply ? 200 : 404, headers);
    if (!from?.destination) {
      response.end(body);
      return;
    }
    response.write(body);
    const linger = this.scheduler.after(I2P_LINGER_MS, () => void response.end());
    response.once('close', () => linger.cancel());
  }
}
