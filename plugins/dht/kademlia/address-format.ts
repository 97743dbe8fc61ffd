import type { Random } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import type { Sender } from '../../snark/api/index.js';
import { ID_BYTES, type Id } from './id.js';

/** Where networks differ in their messages. All are true of BEP 5. */
export interface Dialect {
  readonly peerPorts: boolean;
  /** A reply tells the asker its own address (BEP 42). */
  readonly echoesAddress: boolean;
  /** A reply that has peers has nodes too. I2PSnark would then overlook the peers. */
  readonly nodesBesidePeers: boolean;
}

/** All that the DHT knows about one kind of address. Each kind has a node and a table of its own. */
export interface AddressFormat {
  readonly name: string;
  /** The key of a reply that lists such nodes, and the word that asks for it (BEP 32). */
  readonly nodesKey: string;
  readonly want: string;
  /** Of a node's address in such a list. */
  readonly addressBytes: number;
  /** Nearly every reply that will come has come by then. */
  readonly patienceMs: number;
  readonly dialect: Dialect;
  owns(address: PeerAddress): boolean;
  packNode(address: PeerAddress): Buffer;
  unpackNode(bytes: Buffer): PeerAddress | undefined;
  packPeer(address: PeerAddress): Buffer;
  unpackPeer(bytes: Buffer): PeerAddress | undefined;
  sender(address: PeerAddress): Sender;
  /** A test of the addresses that this node may send us to. */
  referralsFrom(node: PeerAddress): (address: PeerAddress) => boolean;
  /** Whether the id is one that this address allows, so that nobody can pick a place at will. */
  isSecure(id: Id, address: PeerAddress): boolean;
  secureId(address: PeerAddress, random: Random): Id;
}

export interface NodeInfo {
  readonly id: Id;
  readonly address: PeerAddress;
}

/** A node, with what its address says of it. */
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
