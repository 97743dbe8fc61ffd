// The server side of the UDP tracker protocol (BEP 15).
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { PeerAddress, Scheduler } from 'boojum/api';
import { HASH_BYTES, ipFamily, MAX_SCRAPED, packPeers } from './tracker.js';
import type { AnnounceRequest, Tracker } from './tracker.js';

const PROTOCOL_ID = 0x41727101980n;
const Action = { connect: 0, announce: 1, scrape: 2, error: 3 } as const;
const EVENTS: Record<number, AnnounceRequest['event']> = { 1: 'completed', 3: 'stopped' };
const HEADER_BYTES = 16;
const ANNOUNCE_BYTES = 98;
const CONNECTION_MS = 2 * 60_000;
/** The most peers that fit in an unfragmented datagram, for each address family. */
const MAX_PEERS = { 4: 200, 6: 64 };

function uint32s(...numbers: number[]): Buffer {
  const bytes = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, index) => bytes.writeUInt32BE(number, 4 * index));
  return bytes;
}

export class UdpProtocol {
  private readonly secret = randomBytes(32);

  constructor(
    private readonly tracker: Tracker,
    private readonly scheduler: Pick<Scheduler, 'now'>,
  ) {}

  /**
   * Returns the reply, if there is one. A sender gets peers only after it has proved its address by
   * returning a connection id.
   */
  answer(packet: Buffer, from: PeerAddress): Buffer | undefined {
    if (!this.tracker.admits(from)) return undefined;
    const result = packet.length < HEADER_BYTES ? undefined : this.result(packet, from);
    if (result === undefined) {
      this.tracker.traffic.dropped.malformed++;
      return undefined;
    }
    const [action, body] =
      typeof result === 'string'
        ? [Action.error, Buffer.from(result)]
        : [packet.readUInt32BE(8), result];
    return Buffer.concat([uint32s(action, packet.readUInt32BE(12)), body]);
  }

  /** Returns the reply's body, a string for a refusal, or undefined for a malformed request. */
  private result(packet: Buffer, from: PeerAddress): Buffer | string | undefined {
    const action = packet.readUInt32BE(8);
    if (action === Action.connect) {
      return packet.readBigUInt64BE() === PROTOCOL_ID ? this.connectionId(from, 0) : undefined;
    }
    const id = packet.subarray(0, 8);
    if (![0, 1].some((age) => timingSafeEqual(id, this.connectionId(from, age)))) return undefined;
    if (action === Action.announce && packet.length >= ANNOUNCE_BYTES)
      return this.announce(packet, from);
    if (action === Action.scrape && packet.length >= HEADER_BYTES + HASH_BYTES)
      return this.scrape(packet);
    return undefined;
  }

  /** The id that a host was given `age` periods ago. It is an HMAC, so no ids have to be stored. */
  private connectionId({ host }: PeerAddress, age: number): Buffer {
    const period = Math.floor(this.scheduler.now() / CONNECTION_MS) - age;
    return createHmac('sha256', this.secret).update(`${period} ${host}`).digest().subarray(0, 8);
  }

  private announce(packet: Buffer, from: PeerAddress): Buffer | string {
    const family = ipFamily(from);
    const wanted = packet.readInt32BE(92);
    const request = {
      infoHash: packet.toString('hex', 16, 36),
      peerId: packet.subarray(36, 56),
      seed: packet.readBigUInt64BE(64) === 0n,
      event: EVENTS[packet.readUInt32BE(80)],
      wanted: wanted < 0 ? undefined : wanted,
      address: { ...from, port: packet.readUInt16BE(96) },
    };
    const reply = this.tracker.announce(request, MAX_PEERS[family], family);
    if (typeof reply === 'string') return reply;
    const head = uint32s(this.tracker.intervalSeconds, reply.leechers, reply.seeders);
    return Buffer.concat([head, packPeers(reply.peers, family)]);
  }

  private scrape(packet: Buffer): Buffer {
    const hashes =
      packet
        .toString('hex', HEADER_BYTES, HEADER_BYTES + MAX_SCRAPED * HASH_BYTES)
        .match(/.{40}/g) ?? [];
    const counts = this.tracker.scrape(hashes);
    return uint32s(
      ...counts.flatMap(({ seeders, completed, leechers }) => [seeders, completed, leechers]),
    );
  }
}
