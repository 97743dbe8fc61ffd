import { affordable, describeError } from '../../../core/api/index.js';
import { formatAddress, type PeerAddress } from '../api/address.js';
import type { Swarm } from '../api/swarm.js';
import { transportFor } from '../networks/networks.js';
import { offerEncryption } from '../wire/encryption.js';
import {
  HANDSHAKE_LIMIT_MS,
  readHandshakeHeader,
  readPeerId,
  sendHandshake,
} from '../wire/handshake.js';
import type { HandshakeHeader, RemoteHandshake } from '../wire/handshake.js';
import { HandshakeStream } from '../wire/handshake-stream.js';
import type { DisconnectInfo } from '../wire/peer-listener.js';
import type { Peer } from '../wire/peer.js';
import type { SwarmContext } from './context.js';
import type { DialCandidate, PeerList } from './peer-list.js';
import { dhtFor, transportOn, type Swarms, type SwarmServices } from './services.js';

/** The dials in progress on a network, for one torrent and for all. Many more overload a NAT. */
const MAX_DIALS_PER_TORRENT = 30;
const MAX_DIALS = 100;

/** What the dialer asks of the roster. */
export interface PeerAdmission {
  /** How many more peers the limits allow. */
  room(network: string): number;
  /** Returns a test for addresses that are already connected, banned or of no use to us. */
  skips(): (candidate: DialCandidate) => boolean;
  /** Throws the reason if the peer is not wanted after all. */
  admit(stream: HandshakeStream, remote: RemoteHandshake, dialled: DialCandidate): void;
}

/** Makes a torrent's outgoing connections, and retries them with back-off. */
export class Dialer {
  /** The latest failure, for a user who wonders why there are no peers. */
  lastFailure: string | undefined;
  private readonly swarms: Swarms;
  private readonly services: SwarmServices;
  private readonly attempts = new Map<DialCandidate, AbortController>();

  constructor(
    { swarms, services }: SwarmContext,
    private readonly peerList: PeerList,
    private readonly roster: PeerAdmission,
  ) {
    this.swarms = swarms;
    this.services = services;
  }

  add(swarm: Swarm, addresses: readonly PeerAddress[], source: string): void {
    for (const address of addresses) this.peerList.add(swarm, address, source);
    this.dialDue();
  }

  dialDue(): void {
    for (const { network, infoHash } of this.swarms.all)
      if (infoHash === this.swarms.infoHash) this.dialOn(network);
  }

  /** A connection that we made has ended. */
  ended(candidate: DialCandidate, peer: Peer, { reason, fault }: DisconnectInfo): void {
    const useful = peer.received.total + peer.sent.total > 0;
    candidate.seed = peer.wantsNothing;
    this.lastFailure = `${peer.label}: ${reason}`;
    const outcome = fault ? 'fault' : useful ? 'useful' : 'no-data';
    this.peerList.release(candidate, outcome, this.services.scheduler.now());
  }

  abort(which: (candidate: DialCandidate) => boolean = () => true): void {
    for (const [candidate, attempt] of this.attempts) {
      if (which(candidate)) attempt.abort(new Error('the dial was called off'));
    }
  }

  private dialOn(network: string): void {
    const isHere = ({ address }: DialCandidate): boolean => address.network === network;
    const attempts = [...this.attempts.keys()].filter(isHere).length;
    const room = Math.min(
      Math.min(this.roster.room(network), MAX_DIALS_PER_TORRENT) - attempts,
      affordable('dials', MAX_DIALS) - this.services.connections.on(network).dialling,
    );
    const due = room > 0 ? this.peerList.due(this.services.scheduler.now()).filter(isHere) : [];
    if (due.length === 0) return;
    const skip = this.roster.skips();
    for (const candidate of due.filter((each) => !skip(each)).slice(0, room))
      void this.dial(candidate);
  }

  private async dial(candidate: DialCandidate): Promise<void> {
    const { scheduler, connections, log } = this.services;
    const { network } = candidate.address;
    const transport = transportOn(this.services, network);
    const load = connections.on(network);
    const attempt = new AbortController();
    const deadline = scheduler.after(HANDSHAKE_LIMIT_MS * (transport?.patience ?? 1), () =>
      attempt.abort(new Error('timed out')),
    );
    this.attempts.set(candidate, attempt);
    candidate.state = 'in-use';
    load.dialling++;
    try {
      await this.connect(candidate, attempt.signal);
    } catch (error) {
      const cause: unknown = attempt.signal.aborted ? attempt.signal.reason : error;
      attempt.abort(cause);
      this.lastFailure = `${formatAddress(candidate.address)}: ${describeError(cause)}`;
      log.debug(`cannot reach ${this.lastFailure}`);
      const isOffline = (transport?.state?.().state ?? 'up') !== 'up';
      this.peerList.release(candidate, isOffline ? 'offline' : 'no-data', scheduler.now());
    } finally {
      deadline.cancel();
      load.dialling--;
      this.attempts.delete(candidate);
    }
  }

  /** If the handshake fails, it is retried once with encryption switched on or off. */
  private async connect(
    candidate: DialCandidate,
    signal: AbortSignal,
    isRetry = false,
  ): Promise<void> {
    const { swarm, address } = candidate;
    const transport = transportFor(this.services.extensions, address.network);
    const mode = transport.encryption ?? 'off';
    const hasChoice = mode === 'allow' || mode === 'prefer';
    const encrypt = hasChoice ? (candidate.encrypt ?? mode === 'prefer') : mode === 'require';
    const stream = new HandshakeStream(await transport.dial(address, signal));
    const abort = (): void => stream.abort(new Error('the handshake was called off'));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    let header: HandshakeHeader;
    try {
      if (encrypt) await offerEncryption(stream, swarm.infoHash, mode);
      header = await this.greet(stream, swarm);
    } catch (error) {
      abort();
      candidate.encrypt = !encrypt;
      if (!hasChoice || isRetry || signal.aborted) throw error;
      return this.connect(candidate, signal, true);
    }
    const { all, v2Hash } = this.swarms;
    if (!all.some(({ infoHash }) => infoHash === header.infoHash))
      throw new Error('it answered for another torrent');
    const peerId = await readPeerId(stream);
    signal.throwIfAborted();
    if (peerId.equals(swarm.peerId)) {
      candidate.state = 'ourselves';
      abort();
    } else {
      const v2 = v2Hash === swarm.infoHash || v2Hash === header.infoHash;
      this.roster.admit(stream, { ...header, peerId, v2 }, candidate);
      signal.removeEventListener('abort', abort);
    }
  }

  private greet(stream: HandshakeStream, swarm: Swarm): Promise<HandshakeHeader> {
    const { infoHash, peerId } = swarm;
    const dht = dhtFor(this.services, swarm) !== undefined;
    const upgrade = (this.swarms.v2Hash ?? infoHash) !== infoHash;
    sendHandshake(stream, { infoHash, peerId, dht, upgrade });
    return readHandshakeHeader(stream);
  }
}
