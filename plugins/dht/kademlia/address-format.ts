import type { Random } from '../../../core/api/index.js';
import type { PeerAddress, Sender } from '../../snark/api/index.js';
import { ID_BYTES, type Id } from './id.js';

/** How the DHTs of different networks differ in their messages. In BEP 5, all of these are true. */
export interface MessageDialect {
  readonly peerPorts: boolean;
  /** A reply tells the asker its own address (BEP 42). */
  readonly echoesAddress: boolean;
  /** A reply that lists peers lists nodes too. I2PSnark ignores the peers in such a reply. */
  readonly nodesBesidePeers: boolean;
}

/** All that the DHT knows about one kind of address. Each kind has a node and a table of its own. */
export interface AddressFormat {
  readonly name: string;
  /** The key of a reply that lists such nodes, and the word that asks for it (BEP 32). */
  readonly nodesKey: string;
  readonly want: string;
  /** The size of a node's address in that list. */
  readonly addressBytes: number;
  /** How long to wait for a reply before the query is sent again. */
  readonly resendMs: number;
  readonly dialect: MessageDialect;
  owns(address: PeerAddress): boolean;
  packNode(address: PeerAddress): Buffer;
  unpackNode(bytes: Buffer): PeerAddress | undefined;
  packPeer(address: PeerAddress): Buffer;
  unpackPeer(bytes: Buffer): PeerAddress | undefined;
  sender(address: PeerAddress): Sender;
  /** Returns a test of which addresses we accept from this node's replies. */
  referralsFrom(node: PeerAddress): (address: PeerAddress) => boolean;
  /** Whether the id is valid for this address. This stops a node from choosing its id freely. */
  isSecure(id: Id, address: PeerAddress): boolean;
  secureId(address: PeerAddress, random: Random): Id;
}

export interface NodeInfo {
  readonly id: Id;
  readonly address: PeerAddress;
}

/** A node, with the rate-limit key of its address and whether its id is valid for that address. */
export interface Contact extends NodeInfo {
  readonly sender: Sender;
  readonly secure: boolean;
}

export function contactOf(format: AddressFormat, { id, address }: NodeInfo): Contact {
  const sender = format.sender(address);
  return { id, address, sender, secure: sender.local || format.isSecure(id, address) };
}

export const packNode = (format: AddressFormat, { id, address }: NodeInfo): string =>
  id + format.packNode(address).toString('latin1');

/** A partial entry is ignored, and so are those past the limit. */
export function unpackNodes(
  format: AddressFormat,
  bytes: Buffer | undefined,
  limit: number,
): NodeInfo[] {
  const size = ID_BYTES + format.addressBytes;
  const nodes: NodeInfo[] = [];
  for (let at = 0; bytes && at + size <= Math.min(bytes.length, limit * size); at += size) {
    const address = format.unpackNode(bytes.subarray(at + ID_BYTES, at + size));
    if (address) nodes.push({ id: bytes.toString('latin1', at, at + ID_BYTES), address });
  }
  return nodes;
}
