// The HTTP side: the session-id handshake and the JSON bodies. The console has checked the
// password.
import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { formatBytes, HttpError, METAINFO_LIMITS, readLimited } from 'boojum/api';
import type { Services } from './call.js';
import { SavedState, STATE_FILE } from './saved-state.js';
import { answer } from './methods.js';
import { TorrentIds } from './torrent-ids.js';

const SESSION_HEADER = 'X-Transmission-Session-Id';
/** The size of the largest .torrent in Base64, with line breaks. */
const MAX_BODY_BYTES = METAINFO_LIMITS.bytes * 1.5;
const LEAST_BYTES_TO_COMPRESS = 4096;
const ACCEPTS_GZIP = /\bgzip\b(?!\s*;\s*q=0(?!\.\d*[1-9]))/;

async function readText(request: IncomingMessage): Promise<string> {
  const tooLarge = (): Error =>
    new HttpError(413, `the request is over the limit of ${formatBytes(MAX_BODY_BYTES)}`);
  // The connection must stay open so that the 413 can be sent.
  const chunks = request.iterator({ destroyOnReturn: false });
  return new TextDecoder().decode(await readLimited(chunks, MAX_BODY_BYTES, tooLarge));
}

async function sendJson(response: ServerResponse, value: unknown): Promise<void> {
  let body = Buffer.from(`${JSON.stringify(value)}\n`);
  const acceptsGzip = ACCEPTS_GZIP.test(response.req.headers['accept-encoding'] ?? '');
  if (acceptsGzip && body.length >= LEAST_BYTES_TO_COMPRESS) {
    body = await promisify(gzip)(body, { level: 1, chunkSize: Math.min(body.length, 2 ** 20) });
    response.setHeader('Content-Encoding', 'gzip');
  }
  const headers = {
    'Content-Type': 'application/json; charset=UTF-8',
    'Content-Length': body.length,
  };
  response.writeHead(200, headers).end(body);
}

export class RpcEndpoint {
  private readonly sessionId = randomBytes(24).toString('hex');
  private readonly torrentIds: TorrentIds;

  private constructor(
    private readonly services: Services,
    private readonly saved: SavedState,
  ) {
    this.torrentIds = new TorrentIds(services, saved);
  }

  static async open(services: Services): Promise<RpcEndpoint> {
    return new RpcEndpoint(services, await SavedState.load(services.context.home, services.log));
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { services, torrentIds, saved, sessionId } = this;
    if (!/^\/rpc\/?(\?|$)/.test(request.url ?? '')) {
      throw new HttpError(404, "only /transmission/rpc is here; Boojum's own pages are at /");
    }
    response.setHeader(SESSION_HEADER, sessionId);
    if (request.headers[SESSION_HEADER.toLowerCase()] !== sessionId) {
      // Some clients read the session id from between these tags, and not from the header.
      const page = `<p>Ask again with <code>${SESSION_HEADER}: ${sessionId}</code></p>\n`;
      const headers = { 'Content-Type': 'text/html', 'Content-Length': page.length };
      response.writeHead(409, headers).end(page);
      return;
    }
    if (request.method !== 'POST') {
      response.setHeader('Allow', 'POST');
      throw new HttpError(405, 'send the request as JSON, by POST');
    }
    const over = new AbortController();
    response.once('close', () => over.abort());
    const call = { ...services, torrentIds, spare: saved.spare, sessionId, signal: over.signal };
    await sendJson(response, await answer(await readText(request), call));
  }

  async close(): Promise<void> {
    await this.services.saver.save(STATE_FILE, () => this.saved.save());
  }
}
