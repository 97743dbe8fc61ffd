import type { Bitfield } from '../api/bitfield.js';
import { BLOCK_BYTES, type Geometry } from '../metainfo/geometry.js';
import { ProtocolError } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import { Assembler } from './assembler.js';
import { BlockPlanner } from './block-planner.js';
import type { PieceMap } from './piece-map.js';
import { Pipeline } from './pipeline.js';
import type { PartialPiece } from './partial-piece.js';
import type { TransferContext } from './transfer-context.js';

/** The receiving half of a torrent: our interest, our requests, and the blocks that answer them. */
export class Downloader {
  private readonly geometry: Geometry;
  private readonly map: PieceMap;
  private readonly pipelines = new Map<Peer, Pipeline>();
  readonly planner: BlockPlanner;
  private readonly assembler: Assembler;
  /** The peers whose sockets are not read until the disk catches up. */
  private readonly held = new Set<Pipeline>();
  private refillPending = false;

  constructor(
    private readonly context: TransferContext,
    private readonly gotPiece: (piece: number) => void,
  ) {
    this.geometry = context.metainfo.geometry;
    this.map = context.map;
    this.assembler = new Assembler(context, (piece, held) => this.settled(piece, held));
    this.planner = new BlockPlanner(this.geometry, this.map, this.assembler);
  }

  add(peer: Peer): void {
    this.pipelines.set(peer, new Pipeline(peer, this.geometry));
  }

  remove(peer: Peer): void {
    const pipeline = this.pipelines.get(peer);
    if (!pipeline) return;
    this.pipelines.delete(peer);
    this.held.delete(pipeline);
    this.uncount(pipeline, peer.pieces);
    this.abandon(pipeline, pipeline.blockIds(), false);
  }

  gotBitField(peer: Peer, previous: Bitfield): void {
    const pipeline = this.pipelineOf(peer);
    this.uncount(pipeline, previous);
    pipeline.seed = peer.pieces.complete;
    pipeline.useful = pipeline.seed ? this.map.neededCount : 0;
    if (pipeline.seed) this.map.countSeed(1);
    else peer.pieces.forEach((piece) => this.count(pipeline, piece));
    pipeline.exhausted = false;
    peer.setInteresting(pipeline.useful > 0);
  }

  gotHave(peer: Peer, piece: number): void {
    const pipeline = this.pipelineOf(peer);
    this.count(pipeline, piece);
    if (this.map.needs(piece)) pipeline.exhausted = false;
    peer.setInteresting(pipeline.useful > 0);
  }

  gotDontHave(peer: Peer, piece: number): void {
    const { map, geometry } = this;
    const pipeline = this.pipelineOf(peer);
    if (pipeline.seed) {
      pipeline.seed = false;
      map.countSeed(-1);
      peer.pieces.forEach((each) => map.countHolder(each, 1));
    } else {
      map.countHolder(piece, -1);
    }
    if (map.needs(piece)) peer.setInteresting(--pipeline.useful > 0);
    const isLost = (id: number): boolean => geometry.pieceOf(id) === piece;
    if (this.planner.partial(piece))
      this.abandon(pipeline, pipeline.blockIds().filter(isLost), false);
  }

  /** Requests are abandoned at once, since a BEP 6 peer may fail to send its rejects. */
  gotChoke(peer: Peer, choked: boolean): void {
    const pipeline = this.pipelineOf(peer);
    pipeline.exhausted = false;
    if (!choked) {
      pipeline.clearRefusals();
      return;
    }
    const isLost = (id: number): boolean => !pipeline.allowedFast.has(this.geometry.pieceOf(id));
    this.abandon(pipeline, pipeline.blockIds().filter(isLost), false);
  }

  gotAllowedFast(peer: Peer, piece: number): void {
    const pipeline = this.pipelineOf(peer);
    pipeline.allow(piece);
    pipeline.exhausted = false;
  }

  gotReject(peer: Peer, piece: number, begin: number): void {
    const blockId = this.geometry.blockId(piece, Math.floor(begin / BLOCK_BYTES));
    if (!this.pipelineOf(peer).rejected(blockId)) return;
    this.planner.release(blockId);
    this.refillSoon();
  }

  gotBlock(
    peer: Peer,
    piece: number,
    begin: number,
    source: Buffer,
    start: number,
    end: number,
  ): void {
    const block = begin / BLOCK_BYTES;
    const blockId = this.geometry.blockId(piece, block);
    const fits = Number.isInteger(block) && end - start === this.geometry.blockSize(piece, block);
    const delivery = fits ? this.pipelineOf(peer).delivered(blockId) : 'unasked';
    if (delivery === 'unasked') throw new ProtocolError('a block that we did not ask for');
    const partial = this.planner.partial(piece);
    if (!partial?.needs(block) || (delivery === 'late' && partial.exclusive)) return;
    partial.arrive(block, peer.identity);
    if (delivery === 'awaited') partial.unask(block);
    this.accept(partial, block, source, start, end);
  }

  /** The partial piece must already count this block as arrived. */
  accept(partial: PartialPiece, block: number, source: Buffer, start: number, end: number): void {
    if (partial.timesAsked(block) > 0)
      this.cancelOthers(this.geometry.blockId(partial.piece, block));
    this.planner.update(partial);
    this.assembler.add(partial, block, source, start, end);
  }

  /** Updates the requests and our interest after the priorities have changed. */
  reconsider(): void {
    const isUnneeded = (id: number): boolean => !this.map.needs(this.geometry.pieceOf(id));
    for (const pipeline of this.pipelines.values()) {
      this.abandon(pipeline, pipeline.blockIds().filter(isUnneeded), true);
      pipeline.useful = 0;
      pipeline.peer.pieces.forEach((piece) => (pipeline.useful += Number(this.map.needs(piece))));
      pipeline.peer.setInteresting(pipeline.useful > 0);
    }
    this.planner.dropUnneeded();
    this.refillSoon();
  }

  caughtUp(peer: Peer): void {
    const pipeline = this.pipelineOf(peer);
    if (this.context.services.cache.full && pipeline.size > 0) this.hold(pipeline);
    this.fill(pipeline);
  }

  tick(now: number): void {
    for (const pipeline of [...this.pipelines.values()]) {
      if (!this.held.has(pipeline)) this.abandon(pipeline, pipeline.expire(now), true);
    }
    this.fillAll();
  }

  /** The peers must have been removed first. */
  stop(): Promise<void> {
    return this.assembler.stop();
  }

  private pipelineOf(peer: Peer): Pipeline {
    const pipeline = this.pipelines.get(peer);
    if (!pipeline) throw new Error(`${peer.label} is not connected`);
    return pipeline;
  }

  private count(pipeline: Pipeline, piece: number): void {
    this.map.countHolder(piece, 1);
    if (this.map.needs(piece)) pipeline.useful++;
  }

  private uncount(pipeline: Pipeline, pieces: Bitfield): void {
    if (pipeline.seed) this.map.countSeed(-1);
    else pieces.forEach((piece) => this.map.countHolder(piece, -1));
  }

  /** A rate limit paces the requests. That is fairer and more exact than pausing sockets. */
  private fill(pipeline: Pipeline): void {
    const bandwidth = this.context.bandwidths.down;
    if (this.roomIn(pipeline) === 0) return;
    if (bandwidth.unlimited) this.ask(pipeline, Infinity);
    else
      bandwidth.wait((pipeline.spender ??= (blocks) => this.ask(pipeline, blocks) * BLOCK_BYTES));
  }

  private roomIn(pipeline: Pipeline): number {
    const { peer } = pipeline;
    if (!peer.open || !peer.interesting || (pipeline.exhausted && !this.map.allStarted)) return 0;
    return peer.chokesUs && pipeline.allowedFast.size === 0 ? 0 : pipeline.room;
  }

  private ask(pipeline: Pipeline, most: number): number {
    const room = Math.min(most, this.roomIn(pipeline));
    if (room === 0) return 0;
    const asked = this.planner.fill(pipeline, room, this.context.services.scheduler.now());
    pipeline.exhausted = asked < room;
    return asked;
  }

  /** Peers that snub us get their requests last. */
  private fillAll(): void {
    for (const snubbed of [false, true]) {
      for (const pipeline of this.pipelines.values()) {
        if (pipeline.peer.snubbed !== snubbed) continue;
        pipeline.exhausted = false;
        this.fill(pipeline);
      }
    }
  }

  private abandon(pipeline: Pipeline, blockIds: number[], tellPeer: boolean): void {
    for (const blockId of blockIds) {
      pipeline.abandon(blockId, tellPeer);
      this.planner.release(blockId);
    }
    if (pipeline.size === 0) this.planner.unreserve(pipeline);
    if (blockIds.length > 0) this.refillSoon();
  }

  private cancelOthers(blockId: number): void {
    for (const pipeline of this.pipelines.values()) {
      if (!pipeline.awaits(blockId)) continue;
      pipeline.abandon(blockId, true);
      this.planner.release(blockId);
    }
  }

  private hold(pipeline: Pipeline): void {
    if (this.held.size === 0) this.context.services.cache.whenRoom(() => this.resumeHeld());
    this.held.add(pipeline);
    pipeline.peer.pauseReading();
  }

  private resumeHeld(): void {
    for (const pipeline of this.held) {
      pipeline.resetStallTimer(this.context.services.scheduler.now());
      pipeline.peer.resumeReading();
    }
    this.held.clear();
  }

  private settled(piece: number, held: boolean): void {
    const wasNeeded = this.map.needs(piece);
    this.map.settle(piece, held);
    if (!held) {
      this.refillSoon();
      return;
    }
    for (const pipeline of this.pipelines.values()) {
      const { peer } = pipeline;
      if (wasNeeded && peer.pieces.has(piece)) peer.setInteresting(--pipeline.useful > 0);
    }
    this.gotPiece(piece);
  }

  /** Plans new requests in a microtask, since more blocks may be freed or planning may be running. */
  refillSoon(): void {
    if (this.refillPending) return;
    this.refillPending = true;
    queueMicrotask(() => {
      this.refillPending = false;
      this.fillAll();
    });
  }
}
