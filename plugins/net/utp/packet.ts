export const HEADER_BYTES = 20;
export const PacketType = { data: 0, fin: 1, state: 2, reset: 3, syn: 4 } as const;

const VERSION = 1;
const SELECTIVE_ACK = 1;
/** Known clients send at most two extensions. */
const MAX_EXTENSIONS = 8;

export interface PacketHeader {
  type: number;
  connectionId: number;
  /** Times wrap, and are kept as signed 32-bit numbers. */
  sentMicros: number;
  /** The one-way delay of the last packet received, plus the clocks' offset. 0 if unknown. */
  delayMicros: number;
  windowBytes: number;
  seq: number;
  ack: number;
}

/** Sequence numbers and connection ids have 16 bits. */
export const wrap = (number: number): number => number & 0xffff;

/** How far one sequence number is ahead of another. Negative if it is behind. */
export const ahead = (seq: number, of: number): number => ((seq - of) << 16) >> 16;

export const micros = (ms: number): number => (ms * 1000) | 0;

/** No DHT or tracker message begins like this. */
export function isUtp(bytes: Buffer): boolean {
  const first = bytes[0] ?? 0;
  return bytes.length >= HEADER_BYTES && (first & 0xf) === VERSION && first >> 4 <= PacketType.syn;
}

/** The parsed fields of one datagram. The object is reused for the next datagram. */
export class Packet implements PacketHeader {
  bytes: Buffer = Buffer.alloc(0);
  type = 0;
  connectionId = 0;
  sentMicros = 0;
  delayMicros = 0;
  windowBytes = 0;
  seq = 0;
  ack = 0;
  payloadStart = 0;
  /** The length of the selective ack's mask, or 0. */
  sackBits = 0;
  private sackStart = 0;

  /** False if the datagram is malformed. */
  read(bytes: Buffer): boolean {
    if (!isUtp(bytes)) return false;
    this.bytes = bytes;
    this.type = bytes.readUInt8(0) >> 4;
    this.connectionId = bytes.readUInt16BE(2);
    this.sentMicros = bytes.readInt32BE(4);
    this.delayMicros = bytes.readInt32BE(8);
    this.windowBytes = bytes.readUInt32BE(12);
    this.seq = bytes.readUInt16BE(16);
    this.ack = bytes.readUInt16BE(18);
    return this.readExtensions();
  }

  /** Whether the packet numbered `ack + 2 + bit` has arrived. */
  sacks(bit: number): boolean {
    return (this.bytes.readUInt8(this.sackStart + (bit >> 3)) & (1 << (bit & 7))) !== 0;
  }

  private readExtensions(): boolean {
    const { bytes } = this;
    let at = HEADER_BYTES;
    this.sackBits = 0;
    for (let kind = bytes.readUInt8(1), count = 0; kind !== 0; count++) {
      if (count === MAX_EXTENSIONS || at + 2 > bytes.length) return false;
      // BEP 29 requires a multiple of four bytes, but libtorrent sends masks of any length.
      const length = bytes.readUInt8(at + 1);
      if (kind === SELECTIVE_ACK) {
        this.sackStart = at + 2;
        this.sackBits = length * 8;
      }
      kind = bytes.readUInt8(at);
      at += 2 + length;
    }
    this.payloadStart = at;
    return at <= bytes.length;
  }
}

/** Leaves the extension field as it is. */
export function writeHeader(bytes: Buffer, header: PacketHeader): Buffer {
  bytes[0] = (header.type << 4) | VERSION;
  bytes.writeUInt16BE(header.connectionId, 2);
  bytes.writeInt32BE(header.sentMicros, 4);
  bytes.writeInt32BE(header.delayMicros, 8);
  bytes.writeUInt32BE(header.windowBytes, 12);
  bytes.writeUInt16BE(header.seq, 16);
  bytes.writeUInt16BE(header.ack, 18);
  return bytes;
}

/** Builds an ack that lists the packets which came after a gap. The caller writes its header. */
export function selectiveAck(ack: number, arrived: readonly number[]): Buffer {
  const bits = arrived.map((seq) => ahead(seq, ack) - 2);
  const length = ((Math.max(...bits) >> 5) + 1) * 4;
  const bytes = Buffer.alloc(HEADER_BYTES + 2 + length);
  bytes[1] = SELECTIVE_ACK;
  bytes[HEADER_BYTES + 1] = length;
  for (const bit of bits) {
    const at = HEADER_BYTES + 2 + (bit >> 3);
    bytes[at] = bytes.readUInt8(at) | (1 << (bit & 7));
  }
  return bytes;
}
