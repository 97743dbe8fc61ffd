// The DHT's addresses on I2P: the hash of a destination, and for a node, its query port.
import { decodeI2pPeers, DESTINATION_HASH_BYTES, encodeI2pPeers } from '../i2p/api/index.js';
import { senderOf, type PeerAddress } from '../snark/api/index.js';
import type { AddressFormat } from './kademlia/address-format.js';
import { idBytes, randomId, type Id } from './kademlia/id.js';

/** Our query port. Every Boojum uses the same one, so that it cannot link two destinations. */
export const QUERY_PORT = 6881;
const PORT_BYTES = 2;
/** An id starts with four bytes of the hash. Its next two are those of the hash, XOR the port. */
const PLAIN_BYTES = 4;

/** A node receives replies on the port after its query port, so 65535 cannot be a query port. */
export const isQueryPort = (port: number | undefined): port is number =>
  port !== undefined && port > 0 && port < 0xffff;

/** The query port encoded in a secure id, or undefined if the id does not match the host. */
export function portOfId(id: Id, address: PeerAddress): number | undefined {
  const [bytes, hash] = [idBytes(id), encodeI2pPeers([address])];
  if (!bytes.subarray(0, PLAIN_BYTES).equals(hash.subarray(0, PLAIN_BYTES))) return undefined;
  return bytes.readUInt16BE(PLAIN_BYTES) ^ hash.readUInt16BE(PLAIN_BYTES);
}

export function i2pFormat(network: string, ownHost: string): AddressFormat {
  const unpackPeer = (bytes: Buffer): PeerAddress | undefined =>
    bytes.length === DESTINATION_HASH_BYTES ? decodeI2pPeers(bytes, network)[0] : undefined;
  return {
    name: network,
    nodesKey: 'nodes',
    want: 'n4',
    addressBytes: DESTINATION_HASH_BYTES + PORT_BYTES,
    resendMs: 8000,
    dialect: { peerPorts: false, echoesAddress: false, nodesBesidePeers: false },
    owns: (address) => encodeI2pPeers([address]).length > 0,
    packNode: (address) =>
      Buffer.concat([encodeI2pPeers([address]), Buffer.of(address.port >> 8, address.port & 0xff)]),
    unpackNode(bytes) {
      const peer = unpackPeer(bytes.subarray(0, -PORT_BYTES));
      const port = peer && bytes.readUInt16BE(DESTINATION_HASH_BYTES);
      return peer && isQueryPort(port) ? { ...peer, port } : undefined;
    },
    packPeer: (address) => encodeI2pPeers([address]),
    unpackPeer,
    sender: senderOf,
    referralsFrom: () => (address) => address.host !== ownHost,
    isSecure: (id, address) => portOfId(id, address) === address.port,
    secureId(address, random) {
      const [id, hash] = [idBytes(randomId(random)), encodeI2pPeers([address])];
      hash.copy(id, 0, 0, PLAIN_BYTES);
      id.writeUInt16BE(hash.readUInt16BE(PLAIN_BYTES) ^ address.port, PLAIN_BYTES);
      return id.toString('latin1');
    },
  };
}
