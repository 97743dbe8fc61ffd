// BEP 3 announces and BEP 48 scrapes, over HTTP and HTTPS.
import { DUMMY_PORT, i2pAddress, isI2pTransport, type I2pTransport } from '../i2p/api/index.js';
import type { BencodeDict } from '../snark/api/index.js';
import { i2pPeerReader, readAnnounceReply, readReply, readScrapeReply } from './http-reply.js';
import { TrackerRefusal } from './protocol.js';
import type { Announce, AnnounceReply, Endpoint, TrackerProtocol } from './protocol.js';

type Query = Record<string, Buffer | string | number | undefined>;

/** Encodes each byte, because a hash is not text, and many servers do not read `+` as a space. */
function percentEncode(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(
      /[^\w.~-]/g,
      (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
    );
}

/** Keeps the query that the URL already has, which is often a passkey. */
function withQuery(base: URL, query: Query): URL {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${Buffer.isBuffer(value) ? percentEncode(value) : value}`,
  );
  const url = new URL(base);
  url.search = [url.search.slice(1).replace(/&$/, ''), ...pairs].filter(Boolean).join('&');
  return url;
}

async function call({ http, transport, host, signal }: Endpoint, url: URL): Promise<BencodeDict> {
  const { status, statusLine, body } = await http.get(transport, url, host, signal);
  if (status === 200) return readReply(body);
  try {
    readReply(body);
  } catch (error) {
    // A failure reason in the body is more useful than the HTTP status.
    if (error instanceof TrackerRefusal) throw error;
  }
  throw new Error(`it answered ${statusLine}`);
}

function eventOf({ event, partialSeed }: Announce): string | undefined {
  if (event !== 'none') return event;
  return partialSeed ? 'paused' : undefined;
}

const announceQuery = (request: Announce): Query => ({
  info_hash: Buffer.from(request.infoHash, 'hex'),
  peer_id: request.peerId,
  port: request.port,
  uploaded: request.uploaded,
  downloaded: request.downloaded,
  left: request.left,
  numwant: request.wanted,
  key: request.key.toString(16).toUpperCase().padStart(8, '0'),
  compact: 1,
  event: eventOf(request),
  trackerid: request.trackerId,
});

/** On I2P, we send our destination as `ip`, and convert the peers in the reply to b32 names. */
async function announceOnI2p(
  endpoint: Endpoint,
  transport: I2pTransport,
  request: Announce,
): Promise<AnnounceReply> {
  const { self } = transport.session();
  const query = { ...announceQuery(request), port: DUMMY_PORT, ip: `${self.base64}.i2p` };
  const body = await call(endpoint, withQuery(endpoint.url, query));
  const reply = readAnnounceReply(body, i2pPeerReader(transport.network));
  const hosts = await Promise.all(reply.peers.map(({ host }) => transport.resolve(host)));
  const others = hosts.flat().filter((host) => host !== self.b32);
  return { ...reply, peers: others.map((host) => i2pAddress(transport.network, host)) };
}

export const httpTracker: TrackerProtocol = {
  async announce(endpoint, request) {
    const { transport, url } = endpoint;
    if (isI2pTransport(transport)) return announceOnI2p(endpoint, transport, request);
    const reply = readAnnounceReply(await call(endpoint, withQuery(url, announceQuery(request))));
    // The reply's hosts are reached through the transport that reached the tracker.
    const reachable = reply.peers.filter(({ host }) => transport.ownsHost?.(host) ?? true);
    return { ...reply, peers: reachable.map((peer) => ({ ...peer, network: transport.network })) };
  },

  async scrape(endpoint, infoHash) {
    const url = withQuery(endpoint.url, { info_hash: Buffer.from(infoHash, 'hex') });
    url.pathname = url.pathname.replace(/^(.*)announce/, '$1scrape');
    if (url.pathname === endpoint.url.pathname) throw new Error('it has no scrape address');
    return readScrapeReply(await call(endpoint, url), infoHash);
  },
};
