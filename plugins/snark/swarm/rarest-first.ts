import { shuffle, type Random } from '../../../core/api/index.js';
import type { PickerView, PieceOffer, PiecePicker, PiecePolicy } from '../api/policies.js';

/** Until we hold this many, common pieces come first, so that we soon have something to trade. */
const QUICK_PIECES = 4;
/** Pieces that more peers than this have are all equally common. */
const RARITY_LEVELS = 32;
const PRIORITIES = 3;
const BUCKETS = 1 + PRIORITIES * RARITY_LEVELS;
const NOT_WANTED = 0;
/** Neighbours stay together in the random order, so that small pieces reach the disk in runs. */
const NEIGHBOURS = 8;

/**
 * Prefers high priority, then rarity, then chance.
 *
 * All pieces stand in one array, in buckets from best to worst. A piece moves to the next bucket by
 * a single swap at the border, so a `have` costs the same in a torrent of any size.
 */
class RarestFirstPicker implements PiecePicker {
  private readonly order: Uint32Array;
  private readonly position: Uint32Array;
  private readonly bucket: Uint8Array;
  /** Where each bucket begins in `order`, and where the last one ends. */
  private readonly border = new Uint32Array(BUCKETS + 1);

  constructor(
    private readonly view: PickerView,
    random: Random,
  ) {
    const { pieceCount } = view;
    this.order = new Uint32Array(pieceCount);
    this.position = new Uint32Array(pieceCount);
    this.bucket = new Uint8Array(pieceCount).map((_, piece) => this.bucketFor(piece));

    for (const bucket of this.bucket) this.border[bucket + 1] = this.startOf(bucket + 1) + 1;
    for (let b = 1; b <= BUCKETS; b++) this.border[b] = this.startOf(b) + this.startOf(b - 1);
    const next = this.border.slice();
    const groups = new Uint32Array(Math.ceil(pieceCount / NEIGHBOURS)).map((_, group) => group);
    for (const group of shuffle(groups, random)) {
      const end = Math.min(pieceCount, (group + 1) * NEIGHBOURS);
      for (let piece = group * NEIGHBOURS; piece < end; piece++) {
        const bucket = this.bucket[piece] ?? NOT_WANTED;
        const at = next[bucket] ?? 0;
        next[bucket] = at + 1;
        this.place(piece, at);
      }
    }
  }

  changed(piece: number): void {
    const target = this.bucketFor(piece);
    let bucket = this.bucket[piece] ?? NOT_WANTED;
    for (; bucket > target; bucket--) {
      this.swapTo(piece, this.startOf(bucket));
      this.border[bucket] = this.startOf(bucket) + 1;
    }
    for (; bucket < target; bucket++) {
      this.border[bucket + 1] = this.startOf(bucket + 1) - 1;
      this.swapTo(piece, this.startOf(bucket + 1));
    }
    this.bucket[piece] = target;
  }

  pick(offer: PieceOffer): number | undefined {
    const commonFirst = this.view.piecesHeld < QUICK_PIECES;
    for (let first = 1; first < BUCKETS; first += RARITY_LEVELS) {
      if (this.startOf(first) === this.startOf(first + RARITY_LEVELS)) continue;
      for (let step = 0; step < RARITY_LEVELS; step++) {
        const level = commonFirst ? RARITY_LEVELS - 1 - step : step;
        if (level === 0 && !offer.seed) continue;
        const piece = this.search(first + level, offer);
        if (piece !== undefined) return piece;
      }
    }
    return undefined;
  }

  private search(bucket: number, offer: PieceOffer): number | undefined {
    for (let at = this.startOf(bucket), end = this.startOf(bucket + 1); at < end; at++) {
      const piece = this.order[at] ?? 0;
      if (offer.has(piece)) return piece;
    }
    return undefined;
  }

  private bucketFor(piece: number): number {
    const { view } = this;
    if (!view.wanted(piece)) return NOT_WANTED;
    const level = Math.min(view.availability(piece), RARITY_LEVELS - 1);
    return 1 + (PRIORITIES - 1 - view.priority(piece)) * RARITY_LEVELS + level;
  }

  private startOf(bucket: number): number {
    return this.border[bucket] ?? 0;
  }

  private swapTo(piece: number, at: number): void {
    this.place(this.order[at] ?? 0, this.position[piece] ?? 0);
    this.place(piece, at);
  }

  private place(piece: number, at: number): void {
    this.order[at] = piece;
    this.position[piece] = at;
  }
}

export const rarestFirst: PiecePolicy = {
  name: 'rarest-first',
  createPicker: (view, random) => new RarestFirstPicker(view, random),
};
