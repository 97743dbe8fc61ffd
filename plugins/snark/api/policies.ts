import { extensionPoint, type Random } from '../../../core/api/index.js';

/** What a picker needs to know about a torrent. */
export interface PickerView {
  readonly pieceCount: number;
  readonly piecesHeld: number;
  /** Whether the piece is missing and not yet started. Snark finishes started pieces by itself. */
  wanted(piece: number): boolean;
  /** 0 is low, 1 normal and 2 high. */
  priority(piece: number): number;
  /** How many connected peers have the piece, not counting seeds, which have every piece. */
  availability(piece: number): number;
}

/** What one peer can give us now. */
export interface PieceOffer {
  /** Only a seed can have a piece whose availability is 0. */
  readonly seed: boolean;
  has(piece: number): boolean;
}

export interface PiecePicker {
  /** Called when the view's `wanted`, `priority` or `availability` has changed for this piece. */
  changed(piece: number): void;
  /** The best wanted piece among those that a peer offers. */
  pick(offer: PieceOffer): number | undefined;
}

export interface PiecePolicy {
  /** The value of `snark.piecePolicy` that selects this policy. */
  readonly name: string;
  createPicker(view: PickerView, random: Random): PiecePicker;
}
export const PiecePolicy = extensionPoint<PiecePolicy>('snark.PiecePolicy');

/** An interested peer. Rates are bytes a second, and times are on the scheduler's clock. */
export interface ChokeCandidate {
  readonly downloadRate: number;
  readonly uploadRate: number;
  /** Whether the peer has left our requests unanswered. */
  readonly snubbed: boolean;
  readonly connectedAt: number;
  readonly choked: boolean;
  /** When `choked` last changed. */
  readonly chokeChangedAt: number;
}

export interface ChokeRound {
  now: number;
  slots: number;
  seeding: boolean;
}

export interface ChokePicker {
  /** Returns the peers to unchoke until the next round, at most `slots` of them. */
  choose<P extends ChokeCandidate>(candidates: readonly P[], round: ChokeRound): P[];
}

export interface ChokePolicy {
  /** The value of `snark.chokePolicy` that selects this policy. */
  readonly name: string;
  createPicker(random: Random): ChokePicker;
}
export const ChokePolicy = extensionPoint<ChokePolicy>('snark.ChokePolicy');
