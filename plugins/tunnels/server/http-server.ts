import type { IncomingMessage } from 'node:http';
import { duplexPair, type Duplex } from 'node:stream';
import { encodeI2pBase64, type SamStream } from 'boojum/api';
import type { SitePlan } from '../config/plans.js';
import { forward, httpService, passedHeaders, Rejection, type Header } from '../http.js';
import type { TunnelRun } from '../run.js';
import { quotas } from './quota.js';

const INPROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-server'];
const RESERVED_HEADERS = /^(host|x-i2p-dest.*|x-accept-encoding)$/;
/** These would tell a visitor the server's software, or how its clock is set. */
const REVEALING_HEADERS = /^(date|server|x-powered-by|x-runtime)$/;

function isRejected({ headers }: IncomingMessage, site: SitePlan): boolean {
  const agent = headers['user-agent'] ?? '';
  return (
    (site.rejectInproxy && INPROXY_HEADERS.some((name) => name in headers)) ||
    (site.rejectReferer && 'referer' in headers) ||
    site.rejectedAgents.some((part) => (part === 'none' ? agent === '' : agent.includes(part)))
  );
}

/** An absolute URL would override the Host header, and so reach the server's other sites. */
function pathOf({ url = '' }: IncomingMessage): string {
  if (url.startsWith('/') || url === '*') return url;
  const [, rest] = /^https?:\/\/[^/?]*\/?(.*)$/i.exec(url) ?? [];
  if (rest === undefined) throw new Rejection(400, 'the request has no path');
  return `/${rest}`;
}

export function httpServer(
  site: SitePlan,
  run: TunnelRun,
  connect: (stream: SamStream) => Promise<Duplex>,
): (stream: SamStream) => void {
  const mayPost = quotas(site.postLimits);
  const serve = httpService<SamStream>(run, {
    connect: () => Promise.reject(new Rejection(405, 'this is not a proxy')),
    async request(request, response, stream) {
      const { peer, port } = stream;
      if (isRejected(request, site)) throw new Rejection(403, 'this site refuses the request');
      const isPost = request.method === 'POST' || request.method === 'PUT';
      if (isPost && !mayPost(peer.b32, run.scheduler.now())) {
        throw new Rejection(429, 'too many posts; try again later');
      }
      const headers: Header[] = [
        ['Host', site.hostByPort.get(port) ?? site.host ?? run.lease.session().self.b32],
        ...passedHeaders(request, (name) => RESERVED_HEADERS.test(name)),
        ['X-I2P-DestHash', encodeI2pBase64(peer.hash)],
        ['X-I2P-DestB32', peer.b32],
        ['X-I2P-DestB64', peer.base64],
      ];
      await forward(run, request, response, {
        path: pathOf(request),
        headers,
        drop: (name) => REVEALING_HEADERS.test(name),
        // The real error would reveal the local server's address to the visitor.
        connect: () =>
          connect(stream).catch(() => Promise.reject(new Rejection(503, 'this site is down'))),
      });
    },
  });
  return (stream) => {
    // Node closes a socket as soon as the response ends, but an I2P stream must linger.
    const [outer, inner] = duplexPair();
    inner.on('error', () => undefined).once('close', () => outer.push(null));
    stream.socket.once('close', () => inner.destroy());
    run.join(stream.socket, outer);
    serve(inner, stream);
  };
}
