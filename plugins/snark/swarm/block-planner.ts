import type { Geometry } from '../metainfo/geometry.js';
import type { Assembler } from './assembler.js';
import { PartialPiece } from './partial-piece.js';
import type { PieceMap } from './piece-map.js';
import type { Pipeline } from './pipeline.js';

/** In the end game a block is asked of at most this many peers, a few blocks at a time. */
const MAX_TIMES_ASKED = 3;
const END_GAME_DEPTH = 16;
/** In the end game, how long a piece that one peer must fetch alone is left to that peer. */
const RESERVATION_MS = 2000;
/** Started pieces that nobody is fetching. Past this the oldest are given up. */
const MAX_WAITING_PIECES = 4096;

/**
 * Decides which blocks to ask a peer for: those of started pieces, then of a new piece from the
 * picker, and in the end game those that others are slow to send. It does no I/O.
 */
export class BlockPlanner {
  private readonly partials = new Map<number, PartialPiece>();
  /** The started pieces that have unrequested blocks, oldest first. */
  private readonly unfinished = new Set<PartialPiece>();

  constructor(
    private readonly geometry: Geometry,
    private readonly map: PieceMap,
    private readonly assembler: Assembler,
  ) {}

  partial(piece: number): PartialPiece | undefined {
    return this.partials.get(piece);
  }

  /** Returns the started piece, or starts it if it is wanted. */
  open(piece: number): PartialPiece | undefined {
    return this.partials.get(piece) ?? (this.map.wanted(piece) ? this.start(piece) : undefined);
  }

  /** The started pieces, oldest first. */
  started(): PartialPiece[] {
    return [...this.partials.values()];
  }

  /** Drops started pieces that are no longer needed. Their requests must be abandoned first. */
  dropUnneeded(): void {
    for (const partial of this.started()) if (!this.map.needs(partial.piece)) this.giveUp(partial);
  }

  /** Asks for up to `room` blocks, and returns how many it found. */
  fill(pipeline: Pipeline, room: number, now: number): number {
    const { peer } = pipeline;
    let left = room;
    for (const piece of peer.snubbed ? [] : this.map.urgent) {
      const partial = left > 0 && pipeline.has(piece) ? this.open(piece) : undefined;
      if (partial?.openTo(peer.identity)) left -= this.askFree(pipeline, partial, left, now);
    }
    for (const partial of this.unfinished) {
      if (left === 0) break;
      // A peer that snubs us must not hold up a piece that others could finish.
      if (peer.snubbed && !partial.idle) continue;
      if (pipeline.has(partial.piece) && partial.openTo(peer.identity)) {
        left -= this.askFree(pipeline, partial, left, now);
      }
    }
    while (left > 0) {
      const piece = this.nextPiece(pipeline);
      if (piece === undefined) break;
      left -= this.askFree(pipeline, this.start(piece), left, now);
    }
    if (left > 0 && this.map.allStarted && !peer.snubbed) {
      left -= this.askAgain(pipeline, Math.min(left, END_GAME_DEPTH - pipeline.size), now);
    }
    return room - left;
  }

  /** Frees a block whose request has ended unanswered. The piece's other blocks are kept. */
  release(blockId: number): void {
    const partial = this.partials.get(this.geometry.pieceOf(blockId));
    if (partial) this.releaseBlock(partial, this.geometry.blockOf(blockId));
  }

  releaseBlock(partial: PartialPiece, block: number): void {
    if (this.partials.get(partial.piece) !== partial) return;
    partial.unask(block);
    this.update(partial);
    if (partial.idle && partial.empty) this.giveUp(partial);
  }

  /** Call after any change to a partial piece. */
  update(partial: PartialPiece): void {
    if (partial.hasFree) this.unfinished.add(partial);
    else this.unfinished.delete(partial);
    if (partial.complete) this.partials.delete(partial.piece);
  }

  /** Frees the pieces that are reserved for a peer which has left or stopped serving us. */
  unreserve({ peer }: Pipeline): void {
    for (const partial of this.unfinished) {
      if (partial.owner === peer.identity && partial.idle) partial.owner = undefined;
    }
  }

  private nextPiece(pipeline: Pipeline): number | undefined {
    if (!pipeline.peer.chokesUs) return this.map.pick(pipeline);
    return [...pipeline.allowedFast].find((piece) => this.map.wanted(piece) && pipeline.has(piece));
  }

  private start(piece: number): PartialPiece {
    for (const oldest of this.unfinished) {
      if (this.unfinished.size < MAX_WAITING_PIECES) break;
      if (oldest.idle) this.giveUp(oldest);
    }
    const partial = new PartialPiece(
      piece,
      this.geometry.blocksIn(piece),
      this.assembler.isSuspect(piece),
    );
    this.partials.set(piece, partial);
    this.map.start(piece);
    return partial;
  }

  private giveUp(partial: PartialPiece): void {
    this.partials.delete(partial.piece);
    this.unfinished.delete(partial);
    this.assembler.drop(partial.piece);
  }

  private askFree(pipeline: Pipeline, partial: PartialPiece, most: number, now: number): number {
    let asked = 0;
    for (; asked < most && partial.hasFree; asked++) {
      this.ask(pipeline, partial, partial.nextFree(), now);
    }
    this.update(partial);
    return asked;
  }

  /** End game: requests blocks from last to first, so as not to race the peer that was asked first. */
  private askAgain(pipeline: Pipeline, most: number, now: number): number {
    if (most <= 0) return 0;
    const offered = this.started()
      .filter((partial) => !partial.exclusive || now - partial.reservedAt >= RESERVATION_MS)
      .filter((partial) => pipeline.has(partial.piece))
      .reverse();
    let asked = 0;
    for (let times = 1; times < MAX_TIMES_ASKED; times++) {
      for (const partial of offered) {
        for (let block = partial.senders.length - 1; block >= 0; block--) {
          if (!partial.needs(block) || partial.timesAsked(block) !== times) continue;
          if (pipeline.awaits(this.geometry.blockId(partial.piece, block))) continue;
          this.ask(pipeline, partial, block, now);
          if (++asked === most) return asked;
        }
      }
    }
    return asked;
  }

  private ask(pipeline: Pipeline, partial: PartialPiece, block: number, now: number): void {
    partial.ask(block, pipeline.peer.identity, now);
    pipeline.request(partial.piece, block, now);
  }
}
