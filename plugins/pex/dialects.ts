// PEX is the same on both networks but for its addresses, which must never cross between them.
import { decodeCompactPeers, decodeI2pPeers, encodeCompactPeers, encodeI2pPeers } from 'boojum/api';
import { hostScope, IP_NETWORK, isI2pNetwork } from 'boojum/api';
import type { PeerAddress } from 'boojum/api';

/** One kind of address, which has lists of its own in a message. */
export interface ListFormat {
  /** After `added` and `dropped`. */
  readonly suffix: string;
  readonly entryBytes: number;
  decode(bytes: Buffer, network: string): PeerAddress[];
  /** Leaves out addresses of other kinds. */
  encode(addresses: readonly PeerAddress[]): Buffer;
}

export interface Dialect {
  /** Of the extension. */
  readonly name: string;
  readonly lists: readonly ListFormat[];
  serves(network: string): boolean;
  /** Whether an address may pass between us and this peer. */
  concerns(address: PeerAddress, peer: PeerAddress): boolean;
}

const NEARNESS = { none: 0, public: 0, local: 1, loopback: 2 } as const;

const ipList = (family: 4 | 6, suffix: string, entryBytes: number): ListFormat => ({
  suffix,
  entryBytes,
  decode: (bytes) => decodeCompactPeers(bytes, family),
  encode: (addresses) => encodeCompactPeers(addresses, family),
});

/** BEP 11. */
export const UT_PEX: Dialect = {
  name: 'ut_pex',
  lists: [ipList(4, '', 6), ipList(6, '6', 18)],
  serves: (network) => network === IP_NETWORK,
  // An address that is nearer than the peer would give away our own network, or let a stranger aim
  // our connections at it.
  concerns(address, peer) {
    const scope = hostScope(address.host);
    return scope !== 'none' && NEARNESS[scope] <= NEARNESS[hostScope(peer.host)];
  },
};

export const I2P_PEX: Dialect = {
  name: 'i2p_pex',
  // An entry is the SHA-256 hash of a peer's destination.
  lists: [{ suffix: '', entryBytes: 32, decode: decodeI2pPeers, encode: encodeI2pPeers }],
  serves: isI2pNetwork,
  concerns: (address, peer) => address.network === peer.network,
};
