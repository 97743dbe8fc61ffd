import type { Bitfield } from '../api/bitfield.js';
import type { PickerView, PieceOffer, PiecePicker } from '../api/policies.js';

/** The priority of a piece that lies only in skipped files. */
export const SKIPPED = -1;

/** For each piece: whether we have it or have started it, and how many peers offer it. */
export class PieceMap implements PickerView {
  readonly pieceCount: number;
  private picker: PiecePicker | undefined;
  private readonly holders: Uint16Array;
  private readonly started = new Set<number>();
  private seeds = 0;
  private needed = 0;
  /** The pieces that a reader needs now or soon, most urgent first. */
  urgent: readonly number[] = [];

  constructor(
    readonly have: Bitfield,
    public priorities: Int8Array,
    private readonly createPicker: (view: PickerView) => PiecePicker,
  ) {
    this.pieceCount = have.size;
    this.holders = new Uint16Array(have.size);
    this.prioritise(priorities);
  }

  get piecesHeld(): number {
    return this.have.count;
  }

  get neededCount(): number {
    return this.needed;
  }

  /** Whether every piece that we need has been started. */
  get allStarted(): boolean {
    return this.started.size >= this.neededCount;
  }

  needs(piece: number): boolean {
    return !this.have.has(piece) && this.priority(piece) !== SKIPPED;
  }

  wanted(piece: number): boolean {
    return this.needs(piece) && !this.started.has(piece);
  }

  priority(piece: number): number {
    return this.priorities[piece] ?? SKIPPED;
  }

  prioritise(priorities: Int8Array): void {
    this.priorities = priorities;
    this.needed = priorities.reduce((sum, _, piece) => sum + Number(this.needs(piece)), 0);
    this.picker = undefined;
  }

  /** How many peers have each piece, seeds included, up to 255. */
  copies(): Uint8Array {
    return Uint8Array.from(this.holders, (held) => Math.min(255, held + this.seeds));
  }

  availability(piece: number): number {
    return this.holders[piece] ?? 0;
  }

  countSeed(change: 1 | -1): void {
    this.seeds += change;
  }

  countHolder(piece: number, change: 1 | -1): void {
    this.holders[piece] = this.availability(piece) + change;
    this.picker?.changed(piece);
  }

  /** The picker is built on first use, so a torrent that only seeds never has one. */
  pick(offer: PieceOffer): number | undefined {
    if (this.allStarted) return undefined;
    const piece = (this.picker ??= this.createPicker(this)).pick(offer);
    return piece !== undefined && this.wanted(piece) && offer.has(piece) ? piece : undefined;
  }

  start(piece: number): void {
    this.started.add(piece);
    this.picker?.changed(piece);
  }

  /** Ends a started piece. It is now held, or else is wanted again from scratch. */
  settle(piece: number, held: boolean): void {
    this.started.delete(piece);
    if (held && this.needs(piece)) this.needed--;
    if (held) this.have.add(piece);
    if (this.needed === 0) this.picker = undefined;
    this.picker?.changed(piece);
  }
}
