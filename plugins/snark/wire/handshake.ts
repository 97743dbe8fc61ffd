import { ProtocolError } from './messages.js';
import type { HandshakeStream } from './handshake-stream.js';

const PROTOCOL = Buffer.from('\x13BitTorrent protocol', 'latin1');
const RESERVED_BYTES = 8;
const ID_BYTES = 20;
const EXTENDED = { byte: 5, bit: 0x10 };
const FAST = { byte: 7, bit: 0x04 };
const DHT = { byte: 7, bit: 0x01 };
const UPGRADE = { byte: 7, bit: 0x10 };

export const HANDSHAKE_LIMIT_MS = 15_000;

/** A handshake up to the peer id. Some peers send their id only after they have our answer. */
export interface HandshakeHeader {
  /** In hex. */
  infoHash: string;
  /** Whether the peer supports the fast extension (BEP 6). */
  fast: boolean;
  /** Whether the peer supports the extension protocol (BEP 10). */
  extended: boolean;
  /** Whether the peer has a DHT node (BEP 5). */
  dht: boolean;
  /** BEP 52: the peer names a hybrid torrent by its v1 hash, and accepts the v2 one in reply. */
  upgrade: boolean;
}

export interface RemoteHandshake extends HandshakeHeader {
  peerId: Buffer;
  /** Whether either side has named the torrent by its v2 hash. */
  v2: boolean;
}

export function sendHandshake(
  { connection }: HandshakeStream,
  { infoHash, peerId, dht, upgrade }: Omit<RemoteHandshake, 'fast' | 'extended' | 'v2'>,
): void {
  const reserved = Buffer.alloc(RESERVED_BYTES);
  for (const flag of [EXTENDED, FAST, dht && DHT, upgrade && UPGRADE]) {
    if (flag) reserved[flag.byte] = reserved.readUInt8(flag.byte) | flag.bit;
  }
  connection.write(Buffer.concat([PROTOCOL, reserved, Buffer.from(infoHash, 'hex'), peerId]));
}

export async function isPlaintext(stream: HandshakeStream): Promise<boolean> {
  return PROTOCOL.equals(await stream.peek(PROTOCOL.length));
}

export async function readHandshakeHeader(stream: HandshakeStream): Promise<HandshakeHeader> {
  if (!PROTOCOL.equals(await stream.read(PROTOCOL.length))) {
    throw new ProtocolError('it does not speak plain BitTorrent');
  }
  const rest = await stream.read(RESERVED_BYTES + ID_BYTES);
  const has = ({ byte, bit }: typeof FAST): boolean => (rest.readUInt8(byte) & bit) !== 0;
  return {
    infoHash: rest.toString('hex', RESERVED_BYTES),
    fast: has(FAST),
    extended: has(EXTENDED),
    dht: has(DHT),
    upgrade: has(UPGRADE),
  };
}

export const readPeerId = (stream: HandshakeStream): Promise<Buffer> => stream.read(ID_BYTES);
