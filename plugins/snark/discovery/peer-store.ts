// The store of announced peers that both the DHT node and the tracker server use.
import type { Random, Scheduler } from '../../../core/api/index.js';
import { encodeCompactPeers, formatAddress, hostScope, IP_NETWORK } from '../api/address.js';
import type { PeerAddress } from '../api/address.js';

/** The party behind a request, for the purpose of limits. */
export interface Sender {
  /** Addresses that one party can get at no cost, such as those of an IPv6 /64, share a key. */
  readonly key: string;
  /** It is on this machine or its local network, where many honest programs share an address. */
  readonly local: boolean;
}

/** A sender is an IPv4 address, an IPv6 /64, one port of a local host, or a host elsewhere. */
export function senderOf(address: PeerAddress): Sender {
  const { network, host } = address;
  if (network !== IP_NETWORK) return { key: host, local: false };
  if (hostScope(host) !== 'public') return { key: formatAddress(address), local: true };
  const key = host.includes(':') ? encodeCompactPeers([address], 6).toString('hex', 0, 8) : host;
  return { key, local: false };
}

export interface StoredPeer {
  /** The peer's address in its compact wire form, as a latin1 string. */
  readonly compact: string;
  readonly sender: Sender;
  readonly seed: boolean;
}

export interface PeerStoreLimits {
  lifetimeMs: number;
  peers: number;
  peersPerTorrent: number;
  /** This is counted over all torrents, so that one host cannot fill the store. */
  peersPerSender: number;
}

interface Entry<P> {
  peer: P;
  expiresAt: number;
}

interface Torrent<P> {
  entries: Entry<P>[];
  seeds: number;
}

/** How many peers one sender may have in one torrent. Honest peers can share an address. */
const MAX_PORTS = 16;
const SWEEPS_PER_LIFETIME = 30;

/** The peers that have announced themselves, by torrent, for a limited time. */
export class PeerStore<P extends StoredPeer = StoredPeer> {
  private readonly torrents = new Map<string, Torrent<P>>();
  private readonly held = new Map<string, number>();
  private total = 0;
  private sweepAt = 0;

  constructor(
    private readonly limits: PeerStoreLimits,
    private readonly clock: Pick<Scheduler, 'now'>,
    private readonly random: Random,
  ) {}

  size(): { torrents: number; peers: number } {
    this.sweep();
    return { torrents: this.torrents.size, peers: this.total };
  }

  counts(hash: string): { seeders: number; leechers: number } {
    const { entries, seeds } = this.torrent(hash);
    return { seeders: seeds, leechers: entries.length - seeds };
  }

  find(hash: string, compact: string): P | undefined {
    return this.torrent(hash).entries.find(({ peer }) => peer.compact === compact)?.peer;
  }

  /** Adds or renews a peer, evicting another of its torrent if need be. False means no room. */
  put(hash: string, peer: P): boolean {
    const { limits } = this;
    this.remove(hash, peer.compact);
    const torrent = this.torrent(hash);
    const { entries } = torrent;
    const held = this.held.get(peer.sender.key) ?? 0;
    const own =
      held < MAX_PORTS ? [] : entries.filter((e) => e.peer.sender.key === peer.sender.key);
    if (own.length >= MAX_PORTS) {
      const oldest = own.reduce((a, b) => (b.expiresAt < a.expiresAt ? b : a));
      this.drop(torrent, entries.indexOf(oldest));
    } else if (held >= limits.peersPerSender) {
      return false;
    } else if (entries.length >= limits.peersPerTorrent || this.total >= limits.peers) {
      if (entries.length === 0) return false;
      this.drop(torrent, Math.floor(this.random() * entries.length));
    }
    entries.push({ peer, expiresAt: this.clock.now() + limits.lifetimeMs });
    this.count(torrent, peer, 1);
    this.torrents.set(hash, torrent);
    return true;
  }

  remove(hash: string, compact: string): void {
    const torrent = this.torrent(hash);
    const index = torrent.entries.findIndex(({ peer }) => peer.compact === compact);
    if (index >= 0) this.drop(torrent, index);
    if (torrent.entries.length === 0) this.torrents.delete(hash);
  }

  /** Picks random peers that pass `suits`. Only a local asker is given local addresses. */
  sample(
    hash: string,
    count: number,
    asker: Pick<Sender, 'local'>,
    suits: (peer: P) => boolean,
  ): P[] {
    const { entries } = this.torrent(hash);
    const chosen: P[] = [];
    // A shuffle that stops early, since a torrent may have far more peers than are wanted.
    for (let left = entries.length; left > 0 && chosen.length < count; left--) {
      const index = Math.floor(this.random() * left);
      const [entry, last] = [entries[index], entries[left - 1]];
      if (!entry || !last) break;
      [entries[index], entries[left - 1]] = [last, entry];
      if ((asker.local || !entry.peer.sender.local) && suits(entry.peer)) chosen.push(entry.peer);
    }
    return chosen;
  }

  private torrent(hash: string): Torrent<P> {
    this.sweep();
    return this.torrents.get(hash) ?? { entries: [], seeds: 0 };
  }

  private drop(torrent: Torrent<P>, index: number): void {
    const [entry, last] = [torrent.entries[index], torrent.entries.pop()];
    if (last && last !== entry) torrent.entries[index] = last;
    if (entry) this.count(torrent, entry.peer, -1);
  }

  private count(torrent: Torrent<P>, { sender, seed }: P, change: number): void {
    const held = (this.held.get(sender.key) ?? 0) + change;
    if (held > 0) this.held.set(sender.key, held);
    else this.held.delete(sender.key);
    if (seed) torrent.seeds += change;
    this.total += change;
  }

  /** Drops expired peers. It runs when the store is used, so that an idle store needs no timer. */
  private sweep(): void {
    const now = this.clock.now();
    if (now < this.sweepAt) return;
    this.sweepAt = now + this.limits.lifetimeMs / SWEEPS_PER_LIFETIME;
    for (const [hash, torrent] of this.torrents) {
      for (let index = torrent.entries.length - 1; index >= 0; index--) {
        if ((torrent.entries[index]?.expiresAt ?? 0) <= now) this.drop(torrent, index);
      }
      if (torrent.entries.length === 0) this.torrents.delete(hash);
    }
  }
}
