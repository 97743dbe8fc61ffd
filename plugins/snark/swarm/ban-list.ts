import { formatAddress, type PeerAddress } from '../api/address.js';
import type { PeerIdentity } from '../wire/peer.js';

/** A whole host is banned only after this many bans, since honest peers may share its address. */
const STRIKES_PER_HOST = 3;
const MAX_ENTRIES = 30_000;

/** Bans a peer by its id and its port at once, and by its host if it keeps coming back. */
export class BanList {
  private readonly strikes = new Map<string, number>();

  /** Returns false if the peer was banned already. */
  add({ address, listenAddress, peerId }: PeerIdentity): boolean {
    const id = idKey(address, peerId);
    if (this.strikes.has(id)) return false;
    for (const key of [id, formatAddress(listenAddress ?? address), address.host]) {
      this.strikes.set(key, (this.strikes.get(key) ?? 0) + 1);
    }
    for (const oldest of this.strikes.keys()) {
      if (this.strikes.size <= MAX_ENTRIES) break;
      this.strikes.delete(oldest);
    }
    return true;
  }

  hasAddress(address: PeerAddress): boolean {
    const strikes = this.strikes.get(address.host) ?? 0;
    return strikes >= STRIKES_PER_HOST || this.strikes.has(formatAddress(address));
  }

  has({ address, listenAddress, peerId }: PeerIdentity): boolean {
    return this.hasAddress(listenAddress ?? address) || this.strikes.has(idKey(address, peerId));
  }
}

/** The key includes the host, so that copying an honest peer's id cannot get that peer banned. */
const idKey = ({ host }: PeerAddress, peerId: Buffer): string =>
  `${host} ${peerId.toString('hex')}`;
