import type { PieceOffer } from '../api/policies.js';
import { BLOCK_BYTES, type Geometry } from '../metainfo/geometry.js';
import { Message, type MessageType } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import type { TokenSpender } from './bandwidth.js';

const FIRST_DEPTH = 16;
const MIN_DEPTH = 4;
const MAX_DEPTH = 2000;
/** BEP 10: what a peer that gives no `reqq` can be expected to queue. */
const DEFAULT_PEER_LIMIT = 250;
const MAX_BATCH = 256;
/** A peer that answers no request for this long is snubbing us. */
const STALL_MS = 20_000;
/** A request times out after this long, even if the peer sends other blocks. */
const OVERDUE_MS = 60_000;
const MAX_ABANDONED = 4 * MAX_DEPTH;
const MAX_ALLOWED_FAST = 64;
const MAX_REFUSED = 8;
const REFUSAL_MS = 5000;
const GONE = -1;

/**
 * Block ids and when each was asked for, oldest first. Blocks nearly always come in that order, so
 * this does a Map's job with no hashing and no garbage.
 */
export class RequestRing {
  size = 0;
  private ids = new Float64Array(0);
  private times = new Float64Array(0);
  private head = 0;
  private tail = 0;

  add(blockId: number, now: number): void {
    if (this.tail === this.ids.length) this.makeRoom();
    this.ids[this.tail] = blockId;
    this.times[this.tail++] = now;
    this.size++;
  }

  has(blockId: number): boolean {
    return this.find(blockId) < this.tail;
  }

  delete(blockId: number): boolean {
    const at = this.find(blockId);
    if (at === this.tail) return false;
    this.ids[at] = GONE;
    this.size--;
    while (this.head < this.tail && this.ids[this.head] === GONE) this.head++;
    return true;
  }

  /** The blocks that were requested at or before a time. */
  askedBy(time: number): number[] {
    const blockIds: number[] = [];
    for (let at = this.head; at < this.tail && (this.times[at] ?? 0) <= time; at++) {
      if (this.ids[at] !== GONE) blockIds.push(this.ids[at] ?? GONE);
    }
    return blockIds;
  }

  private find(blockId: number): number {
    let at = this.head;
    while (at < this.tail && this.ids[at] !== blockId) at++;
    return at;
  }

  /** Moves the entries to the front. The arrays grow if that would not free half of them. */
  private makeRoom(): void {
    const { ids, times, head, tail } = this;
    if (2 * this.size >= ids.length) {
      this.ids = new Float64Array(Math.max(32, 2 * ids.length));
      this.times = new Float64Array(this.ids.length);
    }
    this.head = this.tail = 0;
    for (let at = head; at < tail; at++) {
      if (ids[at] === GONE) continue;
      this.ids[this.tail] = ids[at] ?? GONE;
      this.times[this.tail++] = times[at] ?? 0;
    }
  }
}

/** Our open requests to one peer, and how many more it can take. */
export class Pipeline implements PieceOffer {
  /** Whether the PieceMap counts the peer as a seed, and not piece by piece. */
  seed = false;
  /** How many of its pieces we need. */
  useful = 0;
  /** Whether the last attempt to fill the pipeline ran out of blocks to request. */
  exhausted = false;
  /** Requests the peer's next blocks when a rate limit allows. */
  spender: TokenSpender | undefined;
  readonly allowedFast = new Set<number>();
  private readonly pending = new RequestRing();
  /** Requests that we gave up, whose answers may still come. */
  private readonly abandoned = new Map<number, number>();
  private readonly refused = new Set<number>();
  private refusedAt = 0;
  private lastBlockAt = 0;

  constructor(
    readonly peer: Peer,
    private readonly geometry: Geometry,
  ) {}

  get size(): number {
    return this.pending.size;
  }

  /** How many blocks to request now. It is 0 until there is room for a batch worth a write. */
  get room(): number {
    const { peer } = this;
    if (peer.snubbed) return this.size === 0 ? 1 : 0;
    if (this.refused.size >= MAX_REFUSED) return 0;
    // The depth is two to three seconds of data. Each block adds one, so it doubles per round trip.
    const floor = peer.received.total < FIRST_DEPTH * BLOCK_BYTES ? FIRST_DEPTH : MIN_DEPTH;
    const wanted = Math.floor((floor + peer.received.recent / BLOCK_BYTES) * peer.patience);
    // Stay one below the peer's limit: Transmission rejects the request that would fill its queue.
    const limit = Math.max(1, (peer.requestLimit ?? DEFAULT_PEER_LIMIT) - 1);
    const depth = Math.min(wanted, limit, MAX_DEPTH);
    const room = depth - this.size;
    return room >= Math.min(MAX_BATCH, Math.ceil(depth / 8)) ? room : 0;
  }

  has(piece: number): boolean {
    const { peer } = this;
    if (!peer.pieces.has(piece) || this.refused.has(piece)) return false;
    return !peer.chokesUs || this.allowedFast.has(piece);
  }

  awaits(blockId: number): boolean {
    return this.pending.has(blockId);
  }

  blockIds(): number[] {
    return this.pending.askedBy(Infinity);
  }

  request(piece: number, block: number, now: number): void {
    this.pending.add(this.geometry.blockId(piece, block), now);
    this.send(Message.request, piece, block);
  }

  abandon(blockId: number, tellPeer: boolean): void {
    const { geometry, abandoned } = this;
    this.pending.delete(blockId);
    abandoned.set(blockId, (abandoned.get(blockId) ?? 0) + 1);
    if (abandoned.size > MAX_ABANDONED) abandoned.delete(abandoned.keys().next().value ?? blockId);
    if (tellPeer) this.send(Message.cancel, geometry.pieceOf(blockId), geometry.blockOf(blockId));
  }

  /** Matches a block that has come with the request for it. */
  delivered(blockId: number): 'awaited' | 'late' | 'unasked' {
    this.lastBlockAt = this.peer.lastReceivedAt;
    this.peer.snubbed = false;
    if (this.pending.delete(blockId)) return 'awaited';
    return this.forget(blockId) ? 'late' : 'unasked';
  }

  /** Returns whether the block was awaited. If so, the piece is not requested again for a while. */
  rejected(blockId: number): boolean {
    if (this.forget(blockId) || !this.pending.delete(blockId)) return false;
    const piece = this.geometry.pieceOf(blockId);
    this.allowedFast.delete(piece);
    this.refused.add(piece);
    this.refusedAt = this.peer.lastReceivedAt;
    return true;
  }

  allow(piece: number): void {
    if (this.allowedFast.size < MAX_ALLOWED_FAST) this.allowedFast.add(piece);
  }

  clearRefusals(): void {
    this.refused.clear();
  }

  /** The requests that have timed out. A peer that sent nothing meanwhile is marked as snubbing. */
  expire(now: number): number[] {
    if (now - this.refusedAt >= REFUSAL_MS) this.clearRefusals();
    const { patience } = this.peer;
    const stalledSince = now - STALL_MS * patience;
    const stalled =
      this.lastBlockAt <= stalledSince && this.pending.askedBy(stalledSince).length > 0;
    if (stalled) this.peer.snubbed = true;
    return stalled ? this.blockIds() : this.pending.askedBy(now - OVERDUE_MS * patience);
  }

  /** Called when reading resumes, so that our own pause does not count as the peer's stall. */
  resetStallTimer(now: number): void {
    this.lastBlockAt = now;
  }

  private forget(blockId: number): boolean {
    const count = this.abandoned.get(blockId) ?? 0;
    if (count > 1) this.abandoned.set(blockId, count - 1);
    else this.abandoned.delete(blockId);
    return count > 0;
  }

  private send(type: MessageType, piece: number, block: number): void {
    this.peer.out.block(type, piece, block * BLOCK_BYTES, this.geometry.blockSize(piece, block));
  }
}
