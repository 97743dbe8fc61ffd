// PEX works the same way on the internet and on I2P. Only the format of addresses differs, and an
// address must never be passed from one network to the other.
import { decodeCompactPeers, decodeI2pPeers, encodeCompactPeers, encodeI2pPeers } from 'boojum/api';
import { hostScope, IP_NETWORK, isI2pNetwork } from 'boojum/api';
import type { PeerAddress } from 'boojum/api';

/** The encoding of one address family. Each family has its own lists in a message. */
export interface ListFormat {
  /** What follows `added` and `dropped` in the keys of this family's lists, such as `6`. */
  readonly suffix: string;
  readonly entryBytes: number;
  decode(bytes: Buffer, network: string): PeerAddress[];
  /** Addresses of other families are left out. */
  encode(addresses: readonly PeerAddress[]): Buffer;
}

export interface Dialect {
  /** The extension's name in the BEP 10 handshake. */
  readonly name: string;
  readonly lists: readonly ListFormat[];
  serves(network: string): boolean;
  /** Whether we may send `address` to `peer`, or accept it from that peer. */
  mayShare(address: PeerAddress, peer: PeerAddress): boolean;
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
  // A local or loopback address is exchanged only with a peer that is at least as local. Sending it
  // to others would reveal our network, and accepting it would let them aim our connections there.
  mayShare(address, peer) {
    const scope = hostScope(address.host);
    return scope !== 'none' && NEARNESS[scope] <= NEARNESS[hostScope(peer.host)];
  },
};

export const I2P_PEX: Dialect = {
  name: 'i2p_pex',
  // An entry is the SHA-256 hash of a peer's destination.
  lists: [{ suffix: '', entryBytes: 32, decode: decodeI2pPeers, encode: encodeI2pPeers }],
  serves: isI2pNetwork,
  mayShare: (address, peer) => address.network === peer.network,
};
