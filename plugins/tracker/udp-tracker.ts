// BEP 15, with the URL's path and query sent as BEP 41 says.
import { randomBytes } from 'node:crypto';
import { unlessAborted } from '../../core/api/index.js';
import { decodeCompactPeers, isPort } from '../snark/api/index.js';
import {
  MAX_PEERS,
  TrackerRefusal,
  type Announce,
  type Endpoint,
  type TrackerProtocol,
} from './protocol.js';

const PROTOCOL_ID = Buffer.from('0000041727101980', 'hex');
const Action = { connect: 0, announce: 1, scrape: 2, error: 3 } as const;
const EVENTS = { none: 0, completed: 1, started: 2, stopped: 3 } as const;
const HEADER_BYTES = 8;
const URL_DATA_OPTION = 2;
const MAX_OPTION_BYTES = 255;
/** This doubles after each resend. BEP 15's 15 s is too long for our 30 s request limit. */
const FIRST_RESEND_MS = 4000;

/** The reply that a request waits for. */
interface Awaited {
  transaction: Buffer;
  resolve(reply: Buffer): void;
  reject(error: Error): void;
}

/** What follows the header of a reply, and the address that sent it. */
interface Answer {
  reply: Buffer;
  sender: string;
}

/** Gets a connection id, and sends one request under it. */
async function call(
  endpoint: Endpoint,
  action: number,
  body: Buffer,
  minBytes: number,
): Promise<Answer> {
  const { url, host, transport, scheduler, signal } = endpoint;
  const port = Number(url.port);
  if (!isPort(port)) throw new Error('its URL has no port');
  let awaited: Awaited | undefined;
  // If a proxy resolves the tracker's name, only the reply shows its address family.
  let sender = host;
  const channel = await transport.openDatagrams(
    { network: transport.network, host, port },
    {
      error: (error) => awaited?.reject(error),
      message(reply, from) {
        if (from) sender = from.host;
        if (awaited?.transaction.equals(reply.subarray(4, HEADER_BYTES))) awaited.resolve(reply);
      },
    },
  );

  async function exchange(
    id: Buffer,
    action: number,
    body: Buffer,
    minBytes: number,
  ): Promise<Buffer> {
    const transaction = randomBytes(4);
    const packet = Buffer.concat([id, Buffer.of(0, 0, 0, action), transaction, body]);
    const answer = new Promise<Buffer>(
      (resolve, reject) => (awaited = { transaction, resolve, reject }),
    );
    let waitMs = FIRST_RESEND_MS;
    const resend = scheduler.after(waitMs, () => {
      channel.send(packet);
      resend.force((waitMs *= 2));
    });
    channel.send(packet);
    const reply = await unlessAborted(answer, signal).finally(() => resend.cancel());
    const rest = reply.subarray(HEADER_BYTES);
    if (reply.readUInt32BE(0) === Action.error) throw new TrackerRefusal(rest);
    if (reply.readUInt32BE(0) !== action) throw new Error('it answered another question');
    if (rest.length < minBytes)
      throw new Error('its reply is cut short, or it does not take this torrent');
    return rest;
  }

  try {
    const id = await exchange(PROTOCOL_ID, Action.connect, Buffer.alloc(0), PROTOCOL_ID.length);
    const reply = await exchange(id.subarray(0, PROTOCOL_ID.length), action, body, minBytes);
    return { reply, sender };
  } finally {
    channel.close();
  }
}

function announceBody(url: URL, request: Announce): Buffer {
  const numbers = Buffer.alloc(42);
  numbers.writeBigUInt64BE(BigInt(request.downloaded), 0);
  numbers.writeBigUInt64BE(BigInt(request.left), 8);
  numbers.writeBigUInt64BE(BigInt(request.uploaded), 16);
  numbers.writeUInt32BE(EVENTS[request.event], 24);
  numbers.writeUInt32BE(request.key, 32);
  numbers.writeUInt32BE(request.wanted, 36);
  numbers.writeUInt16BE(request.port, 40);
  const parts = [Buffer.from(request.infoHash, 'hex'), request.peerId, numbers];
  const path = Buffer.from(url.pathname + url.search);
  for (let at = 0; at < path.length; at += MAX_OPTION_BYTES) {
    const part = path.subarray(at, at + MAX_OPTION_BYTES);
    parts.push(Buffer.of(URL_DATA_OPTION, part.length), part);
  }
  return Buffer.concat(parts);
}

export const udpTracker: TrackerProtocol = {
  async announce(endpoint, request) {
    const body = announceBody(endpoint.url, request);
    const { reply, sender } = await call(endpoint, Action.announce, body, 12);
    const family = sender.includes(':') ? 6 : 4;
    return {
      intervalSeconds: reply.readUInt32BE(0),
      minIntervalSeconds: null,
      leechers: reply.readUInt32BE(4),
      seeders: reply.readUInt32BE(8),
      completed: null,
      peers: decodeCompactPeers(reply.subarray(12), family).slice(0, MAX_PEERS),
      warning: null,
      trackerId: undefined,
    };
  },

  async scrape(endpoint, infoHash) {
    const { reply } = await call(endpoint, Action.scrape, Buffer.from(infoHash, 'hex'), 12);
    return {
      seeders: reply.readUInt32BE(0),
      completed: reply.readUInt32BE(4),
      leechers: reply.readUInt32BE(8),
    };
  },
};
