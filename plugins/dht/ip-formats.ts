// The DHT's addresses on the ordinary internet: BEP 5, 32 and 42.
import { decodeCompactPeers, encodeCompactPeers, hostScope } from '../snark/api/index.js';
import type { HostScope, PeerAddress } from '../snark/api/index.js';
import { senderOf } from '../snark/api/index.js';
import type { AddressFormat } from './kademlia/address-format.js';
import { idBytes, ID_BYTES, randomId } from './kademlia/id.js';

const ADDRESS_BYTES = { 4: 6, 6: 18 } as const;
const MASKS = { 4: [0x03, 0x0f, 0x3f, 0xff], 6: [0x01, 0x03, 0x07, 0x0f, 0x1f, 0x3f, 0x7f, 0xff] };
const CASTAGNOLI = 0x82f63b78;
/** The leading bits of an id that are derived from the node's address. */
const PREFIX_MASK = ~0 << (32 - 21);

/** A node may refer us only to addresses that are no more local than its own. */
const DEPTH: Record<HostScope, number> = { public: 0, local: 1, loopback: 2, none: Infinity };

/** CRC32C of the masked address, with three bits of the id's last byte on top. */
function idPrefix(address: PeerAddress, family: 4 | 6, lastByte: number): number {
  const bytes = encodeCompactPeers([address], family);
  let crc = ~0;
  MASKS[family].forEach((mask, at) => {
    crc ^= ((bytes[at] ?? 0) & mask) | (at === 0 ? (lastByte & 7) << 5 : 0);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CASTAGNOLI : 0);
  });
  return ~crc & PREFIX_MASK;
}

function ipFormat(family: 4 | 6): AddressFormat {
  const pack = (address: PeerAddress): Buffer => encodeCompactPeers([address], family);
  const owns = ({ host }: PeerAddress): boolean => host.includes(':') === (family === 6);
  return {
    name: `ipv${family}`,
    nodesKey: family === 4 ? 'nodes' : 'nodes6',
    want: `n${family}`,
    addressBytes: ADDRESS_BYTES[family],
    resendMs: 1000,
    dialect: { peerPorts: true, echoesAddress: true, nodesBesidePeers: true },
    owns,
    packNode: pack,
    packPeer: pack,
    unpackNode: (bytes) =>
      bytes.length === ADDRESS_BYTES[family]
        ? decodeCompactPeers(bytes, family).find(owns)
        : undefined,
    // A list of peers may mix the families.
    unpackPeer(bytes) {
      const kind = ([4, 6] as const).find((each) => ADDRESS_BYTES[each] === bytes.length);
      return kind && decodeCompactPeers(bytes, kind)[0];
    },
    sender: senderOf,
    referralsFrom(node) {
      const depth = DEPTH[hostScope(node.host)];
      return ({ host }) => DEPTH[hostScope(host)] <= depth;
    },
    isSecure(id, address) {
      const start = (id.charCodeAt(0) << 24) | (id.charCodeAt(1) << 16) | (id.charCodeAt(2) << 8);
      return (start & PREFIX_MASK) === idPrefix(address, family, id.charCodeAt(ID_BYTES - 1));
    },
    secureId(address, random) {
      const id = idBytes(randomId(random));
      const prefix = idPrefix(address, family, id.readUInt8(ID_BYTES - 1));
      id.writeInt32BE(prefix | (id.readInt32BE() & ~PREFIX_MASK));
      return id.toString('latin1');
    },
  };
}

export const IPV4 = ipFormat(4);
export const IPV6 = ipFormat(6);
