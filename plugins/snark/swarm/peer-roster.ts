import { formatAddress } from '../api/address.js';
import { builtInNetworks, knownNetworks } from '../networks/networks.js';
import type { RemoteHandshake } from '../wire/handshake.js';
import type { HandshakeStream } from '../wire/handshake-stream.js';
import type { DisconnectInfo, PeerListener } from '../wire/peer-listener.js';
import { Peer, type PeerIdentity } from '../wire/peer.js';
import type { SwarmContext } from './context.js';
import { Dialer, type PeerAdmission } from './dialer.js';
import { MANUAL, PeerList, type DialCandidate } from './peer-list.js';
import { isFiltered, transportOn, type SwarmServices } from './services.js';

const INCOMING = 'incoming';
/** At the peer limit, a peer is dropped if neither side has wanted anything for this long. */
const USELESS_MS = 60_000;
/** Connections made further apart than this were not dialled at the same time. */
const CROSSING_MS = 10_000;

/**
 * Returns the connection to close, if `newcomer` and one of `peers` reach the same peer. Two peers
 * that dial each other at once must both choose the same one.
 */
export function duplicateOf(
  newcomer: Peer,
  peers: Iterable<Peer>,
  networks = builtInNetworks,
): Peer | undefined {
  const us = newcomer.swarm;
  const { peerId, address, listenAddress } = newcomer.identity;
  for (const other of peers) {
    if (other === newcomer || other.swarm !== us) continue;
    const sameHost = other.identity.address.host === address.host;
    const crossed = sameHost && !newcomer.dialled !== !other.dialled;
    const [ours, theirs] = newcomer.dialled ? [newcomer, other] : [other, newcomer];
    if (other.identity.peerId.equals(peerId)) {
      // Where a host cannot be forged, a later connection from it replaces one that may be dead.
      if (networks.describe(us.network).hostIdentifiesPeer) {
        if (!sameHost) continue;
        if (newcomer.connectedAt - other.connectedAt > CROSSING_MS) return other;
      }
      if (!crossed) return newcomer;
      return us.peerId.compare(peerId) > 0 ? theirs : ours;
    }
    // libtorrent takes a new id for each connection, and is known by its port.
    if (crossed && listenAddress && other.label === formatAddress(listenAddress)) {
      return us.port < listenAddress.port ? theirs : ours;
    }
  }
  return undefined;
}

/** The coordinator, which hears from each peer that the roster admits. */
export interface RosterListener extends PeerListener<Peer> {
  /** We need nothing more, so seeds are of no use. */
  readonly finished: boolean;
  connected(peer: Peer): void;
}

/** Who is connected to a torrent: the limits, the bans, and one connection to each peer. */
export class PeerRoster implements PeerAdmission {
  readonly peers = new Set<Peer>();
  readonly dialer: Dialer;
  readonly peerList: PeerList;
  private readonly services: SwarmServices;
  private readonly candidates = new Map<Peer, DialCandidate>();
  /** The number of connected peers on each network. */
  private readonly counts = new Map<string, number>();
  private stopped = false;

  constructor(
    private readonly context: SwarmContext,
    private readonly listener: RosterListener,
  ) {
    this.services = context.services;
    this.peerList = new PeerList(this.services.random);
    this.dialer = new Dialer(context, this.peerList, this);
  }

  /** Takes over a connection after its handshake, or throws the reason not to. */
  admit(stream: HandshakeStream, remote: RemoteHandshake, dialled?: DialCandidate): void {
    const { context, listener } = this;
    const { connection } = stream;
    const { network } = connection.remote;
    const swarm = context.swarms.on(network);
    if (!swarm) throw new Error(`the torrent is not on the ${network} network`);
    if (remote.peerId.equals(swarm.peerId)) throw new Error('it is ourselves');
    const peer = new Peer({
      listener,
      clock: this.services.scheduler,
      connection,
      swarm,
      patience: transportOn(this.services, network)?.patience ?? 1,
      handshake: remote,
      dialled: dialled?.address,
      source: dialled?.source ?? INCOMING,
    });
    if (context.bans.has(peer.identity)) throw new Error('it is banned');
    if (isFiltered(this.services, peer.identity.address)) throw new Error('a filter blocks it');
    const duplicate = duplicateOf(peer, this.peers, knownNetworks(this.services.extensions));
    if (duplicate === peer) throw new Error('it is connected already');
    duplicate?.close('it is connected twice');
    if (this.room(network) <= 0) this.dropUseless(network);
    if (this.room(network) <= 0) throw new Error('there is no room for more peers');
    this.peers.add(peer);
    if (dialled) this.candidates.set(peer, dialled);
    this.count(peer, 1);
    listener.connected(peer);
    stream.handOver(peer);
  }

  /** The peer has told us its port, which may show it to be banned or connected twice. */
  gotListenPort(peer: Peer): void {
    if (!peer.dialled && this.context.bans.has(peer.identity)) peer.close('it is banned');
    else
      duplicateOf(peer, this.peers, knownNetworks(this.services.extensions))?.close(
        'it is connected twice',
      );
  }

  remove(peer: Peer, info: DisconnectInfo): void {
    this.peers.delete(peer);
    this.count(peer, -1);
    const candidate = this.candidates.get(peer);
    this.candidates.delete(peer);
    if (candidate) this.dialer.ended(candidate, peer, info);
  }

  ban(identity: PeerIdentity, reason: string): void {
    const added = this.context.bans.add(identity);
    const label = formatAddress(identity.listenAddress ?? identity.address);
    for (const peer of this.peers) {
      if (peer.identity === identity || peer.label === label) peer.close('it is banned', true);
    }
    if (added) this.context.sink.notice(`banned ${label}, as ${reason}`);
  }

  /** Drops the peers from all other sources (BEP 27). The peers that the user named always stay. */
  dropAllBut(...sources: string[]): void {
    const kept = [MANUAL, ...sources];
    this.dialer.abort(({ source }) => !kept.includes(source));
    for (const peer of this.peers)
      if (!kept.includes(peer.source)) peer.close('the torrent is private');
    this.peerList.forgetAllBut(kept);
  }

  tick(now: number): void {
    for (const peer of this.peers) {
      if (isFiltered(this.services, peer.identity.address)) peer.close('a filter blocks it');
      else peer.tick(now);
    }
    for (const network of this.counts.keys()) {
      const isWaiting = ({ address }: DialCandidate): boolean => address.network === network;
      if (this.room(network) <= 0 && this.peerList.due(now).some(isWaiting))
        this.dropUseless(network);
    }
    this.dialer.dialDue();
  }

  stop(): void {
    this.stopped = true;
    this.dialer.abort();
    for (const peer of this.peers) peer.close('the torrent stopped');
  }

  private count({ swarm: { network } }: Peer, change: number): void {
    this.counts.set(network, (this.counts.get(network) ?? 0) + change);
    this.services.connections.on(network).open += change;
  }

  room(network: string): number {
    const { limits, connections } = this.services;
    if (this.stopped) return 0;
    return Math.min(
      limits.peersPerTorrent - (this.counts.get(network) ?? 0),
      limits.peers - connections.on(network).open,
    );
  }

  skips(): (candidate: DialCandidate) => boolean {
    const connected = new Set([...this.peers].map((peer) => peer.label));
    const finished = this.listener.finished;
    return ({ address, seed }) =>
      (seed && finished) ||
      connected.has(formatAddress(address)) ||
      this.context.bans.hasAddress(address) ||
      isFiltered(this.services, address);
  }

  private dropUseless(network: string): void {
    const since = this.services.scheduler.now() - USELESS_MS;
    const isUseless = (peer: Peer): boolean =>
      peer.usefulAt < since || (peer.snubbed && !peer.interested && peer.connectedAt < since);
    [...this.peers]
      .find((peer) => peer.swarm.network === network && isUseless(peer))
      ?.close('its place was needed');
  }
}
