import { randomBytes } from 'node:crypto';
import type { ByteRange, Supplier, SupplierOptions } from '../api/block-source.js';
import type { PieceOffer } from '../api/policies.js';
import { BLOCK_BYTES, type Geometry } from '../metainfo/geometry.js';
import type { PeerIdentity } from '../wire/peer.js';
import { RateMeter } from '../wire/rate-meter.js';
import { countPayload } from './context.js';
import type { Downloader } from './downloader.js';
import type { PartialPiece } from './partial-piece.js';
import type { TransferContext } from './transfer-context.js';

const EVERYTHING: PieceOffer = { seed: true, has: () => true };

/** Lets a BlockSource act as a peer. It reserves long ranges, and splits their bytes into blocks. */
export class BlockSupplier implements Supplier {
  readonly identity: PeerIdentity;
  readonly received: RateMeter;
  private readonly geometry: Geometry;
  private open = true;
  private readonly reserved = new Map<number, PartialPiece>();
  /** The first part of a block whose remaining bytes have not come yet. */
  private readonly carry = { bytes: Buffer.allocUnsafe(BLOCK_BYTES), offset: -1, length: 0 };

  constructor(
    readonly source: string,
    readonly network: string,
    readonly options: SupplierOptions,
    private readonly context: TransferContext,
    private readonly downloader: Downloader,
    /** The transfer's suppliers. This one stays in the set until it is disposed. */
    private readonly all: Set<BlockSupplier>,
  ) {
    const address = { network: source, host: options.label, port: 0 };
    this.identity = { address, peerId: randomBytes(20), listenAddress: undefined };
    this.received = new RateMeter(context.services.scheduler.now());
    this.geometry = context.metainfo.geometry;
    context.map.countSeed(1);
    all.add(this);
  }

  get fetching(): boolean {
    return this.reserved.size > 0;
  }

  reserve(maxBytes: number): ByteRange | undefined {
    const { geometry, downloader } = this;
    const { map, services } = this.context;
    this.release();
    const first = this.open ? this.firstPiece(maxBytes) : undefined;
    if (!first) return undefined;
    // In the end game it takes blocks that peers are asked for too, since they may never send them.
    const isFor = (partial: PartialPiece, block: number): boolean =>
      partial.needs(block) && (first.isEndGame || partial.timesAsked(block) === 0);
    let partial: PartialPiece | undefined = first.partial;
    let block = partial.senders.findIndex((_, index) => isFor(first.partial, index));
    const range = { offset: geometry.offsetOf(partial.piece) + block * BLOCK_BYTES, length: 0 };
    while (partial && isFor(partial, block) && range.length < maxBytes) {
      partial.ask(block, this.identity, services.scheduler.now());
      downloader.planner.update(partial);
      this.reserved.set(geometry.blockId(partial.piece, block), partial);
      range.length += geometry.blockSize(partial.piece, block);
      if (++block < partial.senders.length) continue;
      // In v2 a file's last piece is short, and the next does not follow on from it.
      if (geometry.sizeOf(partial.piece) < geometry.pieceBytes) break;
      const next: number = partial.piece + 1;
      partial =
        range.length < maxBytes && map.wanted(next) ? downloader.planner.open(next) : undefined;
      block = 0;
    }
    return range.length > 0 ? range : undefined;
  }

  async deliver(offset: number, bytes: Buffer): Promise<void> {
    const { geometry, carry, context } = this;
    const { cache } = context.services;
    if (!this.open) return;
    this.received.total += bytes.length;
    countPayload(context, 'down', bytes.length);
    const end = Math.min(offset + bytes.length, geometry.totalBytes);
    for (let at = offset; at < end;) {
      const piece = geometry.pieceAt(at);
      if (at - geometry.offsetOf(piece) >= geometry.sizeOf(piece)) {
        at = geometry.offsetOf(piece + 1);
        continue;
      }
      const block = Math.floor((at - geometry.offsetOf(piece)) / BLOCK_BYTES);
      const start = geometry.offsetOf(piece) + block * BLOCK_BYTES;
      const size = geometry.blockSize(piece, block);
      const stop = Math.min(end, start + size);
      if (at === start) Object.assign(carry, { offset: start, length: 0 });
      if (carry.offset === start && carry.length === at - start) {
        carry.length += bytes.copy(carry.bytes, carry.length, at - offset, stop - offset);
        if (carry.length === size) this.takeBlock(piece, block);
      }
      at = stop;
    }
    if (cache.full) await new Promise<void>((resume) => cache.whenRoom(resume));
    if (!context.bandwidths.down.unlimited) await this.pay(bytes.length);
  }

  release(): void {
    const { geometry, downloader } = this;
    for (const [blockId, partial] of this.reserved) {
      downloader.planner.releaseBlock(partial, geometry.blockOf(blockId));
      if (partial.owner === this.identity) partial.owner = undefined;
    }
    if (this.fetching) downloader.refillSoon();
    this.reserved.clear();
  }

  dispose(): void {
    if (!this.open) return;
    this.open = false;
    this.release();
    this.context.map.countSeed(-1);
    this.all.delete(this);
  }

  /** Prefers an urgent piece, then a started one, then a new run, then an end-game piece. */
  private firstPiece(maxBytes: number): { partial: PartialPiece; isEndGame: boolean } | undefined {
    const { geometry } = this;
    const { map } = this.context;
    const { planner } = this.downloader;
    const isOpen = (partial?: PartialPiece): boolean =>
      partial?.hasFree === true && partial.openTo(this.identity);
    const urgent = map.urgent.find((piece) => map.wanted(piece) || isOpen(planner.partial(piece)));
    let piece = urgent ?? planner.started().find(isOpen)?.piece;
    if (piece === undefined && (piece = map.pick(EVERYTHING)) !== undefined) {
      // Runs start on a fixed grid, so that random picks leave no short gaps between them.
      const perRun = Math.max(1, Math.floor(maxBytes / geometry.pieceBytes));
      const priority = map.priority(piece);
      while (piece % perRun !== 0 && map.wanted(piece - 1) && map.priority(piece - 1) === priority)
        piece--;
    }
    const partial = piece === undefined ? planner.started().at(-1) : planner.open(piece);
    return partial && { partial, isEndGame: piece === undefined };
  }

  private takeBlock(piece: number, block: number): void {
    const { geometry, downloader } = this;
    const blockId = geometry.blockId(piece, block);
    const reservedIn = this.reserved.get(blockId);
    this.reserved.delete(blockId);
    const partial = downloader.planner.open(piece);
    if (!partial) return;
    const isNeeded = partial.needs(block);
    if (isNeeded) partial.arrive(block, this.identity);
    if (reservedIn === partial) partial.unask(block);
    if (isNeeded) downloader.accept(partial, block, this.carry.bytes, 0, this.carry.length);
  }

  /** Waits for the rate limit in the same queue as the peers, so that it gets only its share. */
  private pay(bytes: number): Promise<void> {
    let owed = bytes;
    return new Promise((paid) => {
      this.context.bandwidths.down.wait((blocks) => {
        const part = this.open ? Math.min(owed, blocks * BLOCK_BYTES) : 0;
        owed -= part;
        if (part === 0 || owed === 0) paid();
        return part;
      });
    });
  }
}
