import type { PeerIdentity } from '../wire/peer.js';

/** Tracks a started piece: which blocks have come, from whom, and which are requested. */
export class PartialPiece {
  readonly senders: (PeerIdentity | undefined)[];
  /** After a piece from several peers fails, one peer fetches it alone, which exposes a culprit. */
  owner: PeerIdentity | undefined;
  /** When the owner was last asked for one of its blocks. */
  reservedAt = 0;
  private readonly asked: Uint8Array;
  private arrivedCount = 0;
  private askedCount = 0;
  private freeCount: number;
  /** No free block lies before this one. */
  private cursor = 0;

  constructor(
    readonly piece: number,
    blocks: number,
    readonly exclusive: boolean,
  ) {
    this.senders = new Array<undefined>(blocks).fill(undefined);
    this.asked = new Uint8Array(blocks);
    this.freeCount = blocks;
  }

  get complete(): boolean {
    return this.arrivedCount === this.senders.length;
  }

  get empty(): boolean {
    return this.arrivedCount === 0;
  }

  /** Whether none of its blocks is requested. */
  get idle(): boolean {
    return this.askedCount === 0;
  }

  /** Whether some block has neither come nor been requested. */
  get hasFree(): boolean {
    return this.freeCount > 0;
  }

  openTo(peer: PeerIdentity): boolean {
    return this.owner === undefined || this.owner === peer;
  }

  needs(block: number): boolean {
    return this.senders[block] === undefined;
  }

  timesAsked(block: number): number {
    return this.asked[block] ?? 0;
  }

  /** Call this only while `hasFree` is true. */
  nextFree(): number {
    while (!this.isFree(this.cursor)) this.cursor++;
    return this.cursor;
  }

  ask(block: number, peer: PeerIdentity, now: number): void {
    if (this.isFree(block)) this.freeCount--;
    this.asked[block] = this.timesAsked(block) + 1;
    this.askedCount++;
    if (!this.exclusive) return;
    this.owner = peer;
    this.reservedAt = now;
  }

  /** Counts a request as ended: answered, rejected or abandoned. */
  unask(block: number): void {
    this.asked[block] = this.timesAsked(block) - 1;
    this.askedCount--;
    if (!this.isFree(block)) return;
    this.freeCount++;
    this.cursor = Math.min(this.cursor, block);
    if (this.idle) this.owner = undefined;
  }

  arrive(block: number, sender: PeerIdentity): void {
    if (this.isFree(block)) this.freeCount--;
    this.senders[block] = sender;
    this.arrivedCount++;
  }

  private isFree(block: number): boolean {
    return this.needs(block) && this.timesAsked(block) === 0;
  }
}
