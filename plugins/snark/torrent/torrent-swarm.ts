import { formatAddress, type PeerAddress } from '../api/address.js';
import { PeerSource, type SourceStatus, type Swarm } from '../api/swarm.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { parseAddress } from '../networks/built-in.js';
import { knownNetworks, networksOf, type Networks } from '../networks/networks.js';
import { BanList } from '../swarm/ban-list.js';
import type { BlockSupplier } from '../swarm/block-supplier.js';
import type { SwarmContext, SwarmSink } from '../swarm/context.js';
import { MANUAL } from '../swarm/peer-list.js';
import { PeerCoordinator } from '../swarm/peer-coordinator.js';
import { Bandwidth } from '../swarm/bandwidth.js';
import type { Swarms } from '../swarm/services.js';
import type { RemoteHandshake } from '../wire/handshake.js';
import type { HandshakeStream } from '../wire/handshake-stream.js';
import type { Peer } from '../wire/peer.js';
import { RateMeter } from '../wire/rate-meter.js';
import { Discovery } from './discovery.js';
import type { TorrentHost } from './host.js';
import type { OpenData } from './open-data.js';
import { NetworkSwarm, type NetworkSwarmOwner } from './network-swarm.js';
import { webSeedsOf, type TorrentRecord } from './record.js';

/** The `left` that is announced before the metadata arrives. With 0 we would look like a seed. */
const UNKNOWN_LEFT = 16 * 1024;
const MAX_WAITING_PEERS = 500;
const MAX_KNOWN_PEERS = 50;

const NONE: ReadonlySet<never> = new Set();

/** A torrent's network side: its searches for peers, and its coordinator while it is active. */
export class TorrentSwarm implements Swarms, NetworkSwarmOwner {
  /** On the scheduler's clock: the last time that a payload byte moved. */
  lastTransferAt = 0;
  /** The coordinator's payload counters and rate limits. They are undefined while there is none. */
  meters: SwarmContext['meters'] | undefined;
  bandwidths: SwarmContext['bandwidths'] | undefined;
  private discovery: Discovery | undefined;
  private coordinator: PeerCoordinator | undefined;
  private networkSwarms: readonly NetworkSwarm[] | undefined;
  private bans: BanList | undefined;
  private waiting: { swarm: Swarm; address: PeerAddress; source: string }[] | undefined;
  /** The part of the coordinator's meters that has been added to the record's totals. */
  private counted = { up: 0, down: 0 };
  private atStart = { uploaded: 0, downloaded: 0 };

  constructor(
    readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly sink: SwarmSink,
  ) {}

  get infoHash(): string {
    return this.record.infoHash;
  }

  get name(): string {
    return this.record.name;
  }

  get private(): boolean {
    return this.record.private;
  }

  get v2Hash(): string | undefined {
    return this.record.infoHashV2?.slice(0, this.infoHash.length);
  }

  get all(): readonly NetworkSwarm[] {
    const { record, host } = this;
    return (this.networkSwarms ??= this.withOtherHash(
      networksOf(record.network)
        .filter((network) => host.permits(network))
        .map((network) => new NetworkSwarm(this, network, record.infoHash)),
    ));
  }

  get networks(): Networks {
    return knownNetworks(this.host.services.extensions);
  }

  get starved(): boolean {
    const peers = [...this.peers];
    if (this.record.fileCount === 0) return true;
    const needsPieces = this.coordinator ? !this.coordinator.finished : this.record.left > 0;
    return needsPieces && !peers.some((peer) => peer.interesting);
  }

  /** Whether there is a coordinator. An idle torrent has none. */
  get connected(): boolean {
    return this.coordinator !== undefined;
  }

  /** Whether the coordinator has the data, so that pieces can move. */
  get transferring(): boolean {
    return this.coordinator?.transferring ?? false;
  }

  /** Whether the coordinator has every piece that is wanted. */
  get needsNothing(): boolean {
    return this.coordinator?.finished ?? false;
  }

  get metainfo(): Metainfo | undefined {
    return this.coordinator?.metainfo;
  }

  get peers(): ReadonlySet<Peer> {
    return this.coordinator?.peers ?? NONE;
  }

  get suppliers(): ReadonlySet<BlockSupplier> {
    return this.coordinator?.suppliers ?? NONE;
  }

  get searching(): boolean {
    return this.discovery !== undefined;
  }

  /** How many addresses of other peers are known, connected or not. */
  get knownAddresses(): number {
    return this.coordinator?.knownAddresses ?? 0;
  }

  get lastDialFailure(): string | undefined {
    return this.coordinator?.lastDialFailure;
  }

  get hasWebSeeds(): boolean {
    return this.transferring && this.webSeeds.length > 0;
  }

  get neededPieces(): number {
    return this.coordinator?.neededPieces ?? 0;
  }

  /** How many connected peers have each piece. */
  availability(): Uint8Array | undefined {
    return this.coordinator?.availability();
  }

  /** Whether the latest coordinator sent or received any payload. */
  get hasTransferred(): boolean {
    return this.counted.up + this.counted.down > 0;
  }

  progress(): { uploaded: number; downloaded: number; left: number } {
    const { record, atStart } = this;
    this.updateTotals();
    return {
      uploaded: record.uploaded - atStart.uploaded,
      downloaded: record.downloaded - atStart.downloaded,
      left: record.fileCount === 0 ? UNKNOWN_LEFT : record.lacking,
    };
  }

  on(network: string): Swarm | undefined {
    return this.all.find((swarm) => swarm.network === network);
  }

  port(network: string): number {
    return this.host.port(network);
  }

  offerInfo(bytes: Buffer): boolean {
    return this.sink.gotInfo(bytes);
  }

  addPeers(swarm: Swarm, addresses: readonly PeerAddress[], source: string): void {
    if (this.coordinator) {
      this.coordinator.addPeers(swarm, addresses, source);
    } else if (this.discovery && addresses.length > 0) {
      const waiting = (this.waiting ??= []);
      const taken = addresses.slice(0, MAX_WAITING_PEERS - waiting.length);
      waiting.push(...taken.map((address) => ({ swarm, address, source })));
      this.sink.gotAddresses();
    }
  }

  /** Adds addresses that were read from text, each on the network that reaches its host. */
  addNamed(addresses: readonly PeerAddress[], source: string): void {
    for (const address of addresses) {
      const network = this.networks.forPeer(address, this.record.network);
      const swarm = this.all.find((each) => each.network === network);
      if (swarm) this.addPeers(swarm, [{ ...address, network: swarm.network }], source);
    }
  }

  /** Starts searching under the second hash, when a magnet turns out to be a hybrid. */
  joinOtherSwarms(): void {
    const known = this.all;
    if (known.some(({ infoHash }) => infoHash !== this.infoHash)) return;
    this.networkSwarms = this.withOtherHash(known);
    for (const source of this.host.services.extensions.all(PeerSource))
      this.discovery?.add(source, this.networkSwarms.slice(known.length));
  }

  /** BEP 27: when a magnet turns out to be private, drops the peers that no tracker named. */
  async leavePublic(): Promise<void> {
    this.coordinator?.dropAllBut('tracker');
    this.coordinator?.refreshExtensions();
    await this.discovery?.removePublic();
  }

  dropPeers(): void {
    this.waiting = undefined;
    this.coordinator?.dropAllBut();
  }

  /** Adds what has moved since the last call to the record's totals. Returns whether anything has. */
  updateTotals(): boolean {
    const { record, counted, meters, host } = this;
    if (!meters) return false;
    const { up, down } = meters;
    if (up.total === counted.up && down.total === counted.down) return false;
    if (up.total > counted.up) record.lastUploadAt = host.uptimeMs();
    if (record.left === 0 || down.total > counted.down) this.resetStallTimer();
    record.uploaded += up.total - counted.up;
    record.downloaded += down.total - counted.down;
    this.counted = { up: up.total, down: down.total };
    return true;
  }

  resetStallTimer(): void {
    this.lastTransferAt = this.host.services.scheduler.now();
  }

  search(): void {
    if (this.discovery) return;
    const { log, extensions } = this.host.services;
    const { uploaded, downloaded } = this.record;
    this.atStart = { uploaded, downloaded };
    for (const { network } of this.all) this.host.listenOn(network);
    this.discovery = new Discovery(this, log);
    for (const source of extensions.all(PeerSource)) this.discovery.add(source);
  }

  /** Starts searching with a source that a plugin has just contributed, if the torrent searches. */
  addSource(source: PeerSource): void {
    this.discovery?.add(source);
  }

  async removeSource(source: PeerSource): Promise<void> {
    await this.discovery?.remove(source);
  }

  sources(): SourceStatus[] {
    return this.discovery?.status() ?? [];
  }

  /** Asks the sources for peers again, on one network or on all. */
  reannounce(network?: string): void {
    this.discovery?.refresh(network);
  }

  announceCompleted(): void {
    this.discovery?.completed();
  }

  /** Resolves once the trackers have been told. A dead tracker can make that slow. */
  endSearch(): Promise<void> | undefined {
    const { discovery } = this;
    this.discovery = undefined;
    this.waiting = undefined;
    return discovery?.stop();
  }

  /** Makes a coordinator if there is none, and gives it the metainfo and the data, if there are any. */
  connect(metainfo: Metainfo | undefined, data: OpenData | undefined): void {
    const { record, connected } = this;
    const coordinator = (this.coordinator ??= this.newCoordinator());
    if (metainfo) coordinator.learn(metainfo);
    if (data) {
      coordinator.attach({
        metainfo: data.metainfo,
        storage: data.storage,
        have: data.have,
        priorities: data.priorities,
        webSeeds: this.webSeeds,
        inOrder: () => record.inOrder,
        superSeed: () => record.superSeed,
      });
    }
    if (connected) coordinator.refreshExtensions();
    else this.dialKnownPeers();
  }

  /** Takes over an incoming peer, or throws the reason not to. */
  admit(stream: HandshakeStream, remote: RemoteHandshake): void {
    if (!this.coordinator) throw new Error('the torrent is not running');
    this.coordinator.admit(stream, remote);
  }

  prioritise(priorities: Int8Array): void {
    this.coordinator?.prioritise(priorities);
  }

  setUrgentPieces(pieces: readonly number[]): void {
    this.coordinator?.setUrgentPieces(pieces);
  }

  /** Puts the torrent's options and the session's limits into force. */
  applyOptions(): void {
    if (this.bandwidths) this.host.applyLimits(this.bandwidths, this.record);
    this.coordinator?.readvertise();
  }

  /** Stops using a seed's data until the next `connect`, but keeps its peers. */
  async suspend(): Promise<void> {
    await this.coordinator?.suspend();
  }

  /** Stops all reads and writes at once. A seed keeps its peers. */
  stopTransfer(): void {
    this.coordinator?.stopTransfer();
  }

  rememberPeers(): void {
    const { record, coordinator } = this;
    // BEP 27: a private torrent dials only what its tracker gives it now.
    const proven = record.private || record.phase === 'finished' ? [] : coordinator?.provenPeers();
    record.knownPeers = (proven ?? [])
      .filter(({ source }) => source !== MANUAL)
      .slice(0, MAX_KNOWN_PEERS)
      .map(({ address, source }) => [formatAddress(address), source]);
  }

  async disconnect(): Promise<void> {
    const { coordinator } = this;
    if (!coordinator) return;
    this.rememberPeers();
    await coordinator.stop();
    this.updateTotals();
    this.coordinator = this.meters = this.bandwidths = undefined;
  }

  private get webSeeds(): string[] {
    return webSeedsOf(this.record, this.metainfo);
  }

  private newCoordinator(): PeerCoordinator {
    const { host, record, sink } = this;
    const { services } = host;
    const { bandwidthQueues, scheduler } = services;
    const bandwidths = {
      up: new Bandwidth(bandwidthQueues.up, []),
      down: new Bandwidth(bandwidthQueues.down, []),
    };
    const meters = { up: new RateMeter(scheduler.now()), down: new RateMeter(scheduler.now()) };
    const bans = (this.bans ??= new BanList());
    host.applyLimits(bandwidths, record);
    this.counted = { up: 0, down: 0 };
    this.meters = meters;
    this.bandwidths = bandwidths;
    return new PeerCoordinator({ services, swarms: this, sink, bans, bandwidths, meters });
  }

  /** Dials the peers that the user named, those that worked before, and those that woke the torrent. */
  private dialKnownPeers(): void {
    const { record, waiting = [] } = this;
    this.waiting = undefined;
    this.addNamed(record.peers.map(parseAddress), MANUAL);
    for (const [text, source] of record.knownPeers) this.addNamed([parseAddress(text)], source);
    for (const { swarm, address, source } of waiting) this.addPeers(swarm, [address], source);
  }

  private withOtherHash(own: readonly NetworkSwarm[]): readonly NetworkSwarm[] {
    const { otherHash } = this.record;
    if (!otherHash) return own;
    return own.concat(own.map((first) => new NetworkSwarm(this, first.network, otherHash, first)));
  }
}
