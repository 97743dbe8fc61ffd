// One active torrent's swarm. Peers report here, and the work is passed on:
//
//   PeerRoster      who is connected, who is dialled, who is banned
//   WireExtensions  BEP 10
//   Advertiser      which pieces we say that we have
//   HashFetcher     BEP 52; only for a v2 torrent that has its metadata
//   Transfer        the Downloader and Uploader; absent until all hashes are known, and in a check
//
// A peer's life: known to the PeerList > dialled, or accepted by the session > handshake >
// admitted as a Peer > closed, and if we dialled it, back in the PeerList with a delay.
import type { Timer } from '../../../core/api/index.js';
import { isPort, type PeerAddress } from '../api/address.js';
import type { Bitfield } from '../api/bitfield.js';
import type { Swarm } from '../api/swarm.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { RemoteHandshake } from '../wire/handshake.js';
import { readHashMessage, type HashMessage } from '../wire/hash-messages.js';
import { Message } from '../wire/messages.js';
import type { HandshakeStream } from '../wire/handshake-stream.js';
import type { DisconnectInfo } from '../wire/peer-listener.js';
import type { Peer } from '../wire/peer.js';
import { Advertiser } from './advertiser.js';
import type { BlockSupplier } from './block-supplier.js';
import { countPayload, type SwarmContext } from './context.js';
import { HashFetcher } from './hash-fetcher.js';
import type { DialCandidate } from './peer-list.js';
import { PeerRoster, type RosterListener } from './peer-roster.js';
import { dhtFor } from './services.js';
import type { TransferInputs } from './transfer-context.js';
import { Transfer } from './transfer.js';
import { WireExtensions } from './wire-extensions.js';

const TICK_MS = 1000;

export class PeerCoordinator implements RosterListener {
  metainfo: Metainfo | undefined;
  private readonly roster: PeerRoster;
  private readonly extensions: WireExtensions;
  private transfer: Transfer | undefined;
  private hashes: HashFetcher | undefined;
  /** Set while a seed's data is being checked. It resolves once the Transfer has stopped. */
  private suspension: Promise<void> | undefined;
  private readonly advertiser: Advertiser;
  private readonly ticker: Timer;
  private readonly introduced = new WeakSet<Peer>();

  constructor(private readonly context: SwarmContext) {
    const { swarms, services } = context;
    const { scheduler } = services;
    this.roster = new PeerRoster(context, this);
    this.extensions = new WireExtensions(swarms, services, (peer, why) =>
      this.roster.ban(peer.identity, why),
    );
    this.advertiser = new Advertiser(this.roster.peers, this.extensions, scheduler);
    this.ticker = scheduler.every(TICK_MS, () => this.tick(scheduler.now()));
  }

  get peers(): ReadonlySet<Peer> {
    return this.roster.peers;
  }

  get suppliers(): ReadonlySet<BlockSupplier> | undefined {
    return this.transfer?.suppliers;
  }

  get knownAddresses(): number {
    return this.roster.peerList.others;
  }

  get lastDialFailure(): string | undefined {
    return this.roster.dialer.lastFailure;
  }

  get transferring(): boolean {
    return this.transfer !== undefined;
  }

  get neededPieces(): number | undefined {
    return this.transfer?.map.neededCount;
  }

  availability(): Uint8Array | undefined {
    return this.transfer?.map.copies();
  }

  /** Whether we have every piece that is wanted. */
  get finished(): boolean {
    return this.transfer?.finished ?? this.suspension !== undefined;
  }

  /** Takes the metainfo, so that the metadata can be served and missing piece layers requested. */
  learn(metainfo: Metainfo): void {
    const isKnown = this.metainfo?.layers === metainfo.layers;
    this.metainfo = metainfo;
    if (isKnown || !metainfo.layers) return;
    this.hashes = new HashFetcher(metainfo, metainfo.layers, this.context, this.roster);
    for (const peer of this.roster.peers) this.hashes.add(peer);
  }

  /** Starts transferring pieces. Peers that were connected for a magnet's metadata stay. */
  attach(inputs: TransferInputs): void {
    const { context, roster, advertiser } = this;
    const wasFinished = this.finished;
    this.suspension = undefined;
    const transfer = (this.transfer = new Transfer(
      { ...context, ...inputs, advertiser, hashFetcher: this.hashes },
      roster,
      (piece) => this.gotPiece(piece),
    ));
    this.advertiser.show(transfer.map, inputs.superSeed());
    for (const peer of roster.peers) transfer.add(peer);
    this.needsChanged(wasFinished);
  }

  /** Stops using a seed's data until the next `attach`. Its peers stay connected, but choked. */
  async suspend(): Promise<void> {
    const { transfer } = this;
    if (transfer) {
      this.transfer = undefined;
      this.advertiser.suspend();
      this.suspension = transfer.stop();
    }
    await this.suspension;
  }

  /** Tells the peers what we have and want, after a change in that or in `superSeed`. */
  readvertise(): void {
    const { transfer, advertiser } = this;
    if (!transfer) return;
    advertiser.show(transfer.map, transfer.context.superSeed());
    // A super-seed hides its pieces, and peers drop an upload-only peer that seems to have none.
    this.extensions.setUploadOnly(transfer.finished && !advertiser.superSeeding);
  }

  prioritise(priorities: Int8Array): void {
    const wasFinished = this.finished;
    if (this.transfer?.prioritise(priorities)) this.needsChanged(wasFinished);
  }

  setUrgentPieces(pieces: readonly number[]): void {
    this.transfer?.setUrgentPieces(pieces);
  }

  addPeers(swarm: Swarm, addresses: readonly PeerAddress[], source: string): void {
    this.roster.dialer.add(swarm, addresses, source);
  }

  /** The addresses that are worth dialling again after a pause or a restart. */
  provenPeers(): DialCandidate[] {
    return this.roster.peerList.proven();
  }

  /** Takes over an incoming peer, or throws the reason for refusing it. */
  admit(stream: HandshakeStream, remote: RemoteHandshake): void {
    this.roster.admit(stream, remote);
  }

  /** Drops every peer but those from these sources and those that the user named. */
  dropAllBut(...sources: string[]): void {
    this.roster.dropAllBut(...sources);
  }

  /** Sends new extension handshakes, after a magnet's metadata has changed what we offer. */
  refreshExtensions(): void {
    this.extensions.refresh();
  }

  /** Stops all reads and writes at once, after a disk error. A seed keeps its peers. */
  stopTransfer(): void {
    if (this.finished) this.suspend().catch(() => undefined);
    else this.roster.stop();
  }

  /** Closes every connection, and waits for the pieces that are on their way to disk. */
  async stop(): Promise<void> {
    this.ticker.cancel();
    this.roster.stop();
    await Promise.all([this.transfer?.stop(), this.suspension, this.extensions.stop()]);
  }

  disconnected(peer: Peer, info: DisconnectInfo): void {
    const message = `${this.context.swarms.name}: ${peer.label} left: ${info.reason}`;
    if (info.fault) this.context.services.log.info(message);
    else this.context.services.log.debug(message);
    this.roster.remove(peer, info);
    this.transfer?.remove(peer);
    this.advertiser.remove(peer);
    this.hashes?.remove(peer);
    this.extensions.remove(peer);
  }

  gotChoke(peer: Peer, choked: boolean): void {
    this.transfer?.downloader.gotChoke(peer, choked);
  }

  gotInterest(peer: Peer): void {
    this.transfer?.uploader.gotInterest(peer);
  }

  gotHave(peer: Peer, piece: number): void {
    this.transfer?.downloader.gotHave(peer, piece);
    this.advertiser.gotHave(peer, piece);
    this.closeIfBothDone(peer);
  }

  gotDontHave(peer: Peer, piece: number): void {
    this.transfer?.downloader.gotDontHave(peer, piece);
    this.advertiser.gotDontHave(peer, piece);
  }

  gotBitField(peer: Peer, previous: Bitfield): void {
    this.transfer?.downloader.gotBitField(peer, previous);
    this.advertiser.gotBitField(peer);
    this.closeIfBothDone(peer);
  }

  gotRequest(peer: Peer, piece: number, begin: number, length: number): void {
    if (this.transfer) this.transfer.uploader.gotRequest(peer, piece, begin, length);
    else if (peer.fast) peer.out.block(Message.reject, piece, begin, length);
  }

  gotCancel(peer: Peer, piece: number, begin: number): void {
    this.transfer?.uploader.gotCancel(peer, piece, begin);
  }

  gotReject(peer: Peer, piece: number, begin: number): void {
    this.transfer?.downloader.gotReject(peer, piece, begin);
  }

  gotAllowedFast(peer: Peer, piece: number): void {
    this.transfer?.downloader.gotAllowedFast(peer, piece);
  }

  gotBlock(
    peer: Peer,
    piece: number,
    begin: number,
    buffer: Buffer,
    start: number,
    end: number,
  ): void {
    this.transfer?.downloader.gotBlock(peer, piece, begin, buffer, start, end);
    peer.received.total += end - start;
    countPayload(this.context, 'down', end - start);
  }

  gotExtension(peer: Peer, id: number, payload: Buffer): void {
    if (this.extensions.message(peer, id, payload) && peer.open) this.roster.gotListenPort(peer);
    this.closeIfBothDone(peer);
  }

  gotHashMessage(peer: Peer, type: HashMessage['type'], payload: Buffer): void {
    if (!this.hashes && !peer.v2) return;
    const message = readHashMessage(type, payload);
    const server = this.transfer?.hashServer;
    if (type !== Message.hashRequest) this.hashes?.answered(peer, message);
    else if (server) server.gotRequest(peer, message.request);
    else peer.out.hashes({ type: Message.hashReject, request: message.request });
  }

  /** Only a connection's first PORT message counts, so a peer cannot make us probe all its ports. */
  gotPort(peer: Peer, port: number): void {
    if (!isPort(port) || this.introduced.has(peer)) return;
    this.introduced.add(peer);
    dhtFor(this.context.services, peer.swarm)?.introduce({ ...peer.identity.address, port });
  }

  caughtUp(peer: Peer): void {
    this.transfer?.downloader.caughtUp(peer);
    this.transfer?.uploader.caughtUp(peer);
  }

  connected(peer: Peer): void {
    const { transfer } = this;
    const { services, swarms } = this.context;
    services.log.debug(`${swarms.name}: ${peer.label} joined (${peer.source})`);
    this.advertiser.add(peer);
    transfer?.add(peer);
    this.extensions.add(peer);
    this.hashes?.add(peer);
    const dht = peer.dht ? dhtFor(services, peer.swarm) : undefined;
    if (dht) peer.out.port(dht.port);
  }

  private gotPiece(piece: number): void {
    this.advertiser.gained(piece);
    if (this.finished) this.needsChanged(false);
    this.context.sink.gotPiece(piece);
  }

  private needsChanged(wasFinished: boolean): void {
    const { peers, dialer, peerList } = this.roster;
    this.transfer?.updateSources();
    for (const peer of peers) this.closeIfBothDone(peer);
    this.readvertise();
    if (wasFinished && !this.finished) peerList.retrySeedsNow();
    dialer.dialDue();
  }

  private closeIfBothDone(peer: Peer): void {
    if (this.finished && peer.wantsNothing) peer.close('neither of us needs anything');
  }

  private tick(now: number): void {
    this.context.meters.up.sample(now);
    this.context.meters.down.sample(now);
    this.roster.tick(now);
    this.transfer?.tick(now);
    this.advertiser.tick();
    this.hashes?.tick();
  }
}
