import type { Disposable } from '../../../core/api/index.js';
import { Bitfield } from '../api/bitfield.js';
import { BlockSource } from '../api/block-source.js';
import type { Swarm } from '../api/swarm.js';
import { knownNetworks } from '../networks/networks.js';
import type { Peer, PeerIdentity } from '../wire/peer.js';
import { BlockSupplier } from './block-supplier.js';
import { Downloader } from './downloader.js';
import { HashServer } from './hash-server.js';
import { inOrder } from './in-order.js';
import type { PeerRoster } from './peer-roster.js';
import { PieceMap } from './piece-map.js';
import { guardedPiecePicker } from './policy-guard.js';
import type { TransferContext } from './transfer-context.js';
import { Uploader } from './uploader.js';

/** The part of a coordinator that needs the torrent's data: downloading and uploading pieces. */
export class Transfer {
  readonly context: TransferContext;
  readonly map: PieceMap;
  readonly downloader: Downloader;
  readonly uploader: Uploader;
  /** Only a v2 torrent has one. */
  readonly hashServer: HashServer | undefined;
  readonly suppliers = new Set<BlockSupplier>();
  private readonly suppliersByIdentity = new WeakMap<PeerIdentity, BlockSupplier>();
  private sources: Disposable | undefined;

  constructor(
    given: Omit<TransferContext, 'map' | 'banSender'>,
    private readonly roster: PeerRoster,
    gotPiece: (piece: number) => void,
  ) {
    const { metainfo, have, priorities, services } = given;
    const map = (this.map = new PieceMap(have, priorities, (view) =>
      guardedPiecePicker(services, view, () => (given.inOrder() ? inOrder : undefined)),
    ));
    this.context = { ...given, map, banSender: (sender, piece) => this.banSender(sender, piece) };
    this.downloader = new Downloader(this.context, gotPiece);
    this.uploader = new Uploader(this.context);
    this.hashServer = metainfo.layers ? new HashServer(metainfo.layers, this.context) : undefined;
  }

  get finished(): boolean {
    return this.map.neededCount === 0;
  }

  add(peer: Peer): void {
    this.downloader.add(peer);
    this.uploader.add(peer);
    // A peer that stayed connected through a check already has its bitfield parsed.
    if (peer.pieces.size > 0) this.downloader.gotBitField(peer, new Bitfield(0));
    else peer.setGeometry(this.context.metainfo.geometry);
  }

  remove(peer: Peer): void {
    this.downloader.remove(peer);
    this.uploader.remove(peer);
    this.hashServer?.remove(peer);
  }

  /** Attaches the block sources while pieces are needed, and detaches them when none is. */
  updateSources(): void {
    if (this.finished) void this.detachSources();
    else
      this.sources ??= this.context.services.extensions.watch(BlockSource, (source) =>
        this.attachSource(source),
      );
  }

  /** Returns false if these priorities were in force already. */
  prioritise(priorities: Int8Array): boolean {
    if (priorities === this.map.priorities) return false;
    this.map.prioritise(priorities);
    this.downloader.reconsider();
    return true;
  }

  setUrgentPieces(pieces: readonly number[]): void {
    this.map.urgent = pieces;
    this.downloader.refillSoon();
  }

  tick(now: number): void {
    for (const { received } of this.suppliers) received.sample(now);
    this.downloader.tick(now);
    this.uploader.tick(now);
    this.hashServer?.tick();
  }

  /** Unless the transfer is finished, the peers must have been removed first. */
  async stop(): Promise<void> {
    this.hashServer?.stop();
    this.uploader.stop();
    await Promise.all([this.detachSources(), this.downloader.stop()]);
  }

  private async detachSources(): Promise<void> {
    const { sources } = this;
    this.sources = undefined;
    for (const supplier of this.suppliers) supplier.dispose();
    await sources?.dispose();
  }

  private attachSource(source: BlockSource): Disposable {
    const { all, infoHash } = this.context.swarms;
    const attachments = all
      .filter((swarm) => swarm.infoHash === infoHash)
      .map((swarm) => this.attachOn(swarm, source));
    return {
      dispose: async () => {
        for (const supplier of this.suppliers)
          if (supplier.source === source.name) supplier.dispose();
        for (const attachment of attachments) await attachment?.dispose();
      },
    };
  }

  private attachOn(swarm: Swarm, source: BlockSource): Disposable | undefined {
    const { metainfo, webSeeds, services } = this.context;
    const networks = knownNetworks(services.extensions);
    return source.attach({
      swarm,
      metainfo,
      webSeeds: webSeeds.filter((url) => networks.forUrl(url, swarm.network)),
      join: (options) => {
        const supplier = new BlockSupplier(
          source.name,
          swarm.network,
          options,
          this.context,
          this.downloader,
          this.suppliers,
        );
        this.suppliersByIdentity.set(supplier.identity, supplier);
        return supplier;
      },
    });
  }

  private banSender(identity: PeerIdentity, piece: number): void {
    if (this.context.swarms.on(identity.address.network)) {
      this.roster.ban(identity, `it sent bad data for piece ${piece}`);
      return;
    }
    const supplier = this.suppliersByIdentity.get(identity);
    if (!supplier) return;
    this.suppliersByIdentity.delete(identity);
    supplier.dispose();
    this.context.sink.notice(
      `banned ${supplier.options.label}, which sent bad data for piece ${piece}`,
    );
    try {
      supplier.options.convicted();
    } catch (error) {
      this.context.services.log.error(`the ${supplier.source} block source failed`, error);
    }
  }
}
