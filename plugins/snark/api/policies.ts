import { extensionPoint, type Random } from '../../../core/api/index.js';

/** What a picker needs to know about a torrent. */
export interface PickerView {
  readonly pieceCount: number;
  readonly piecesHeld: number;
  /** Missing, and not yet started. Started pieces are finished first, without asking the picker. */
  wanted(piece: number): boolean;
  /** 0 is low, 1 normal and 2 high. */
  priority(piece: number): number;
  /** How many connected peers have it, leaving out seeds, who make no piece rarer than another. */
  availability(piece: number): number;
}

/** What one peer can give us now. */
export interface PieceOffer {
  /** Only a seed can have a piece whose availability is 0. */
  readonly seed: boolean;
  has(piece: number): boolean;
}

export interface PiecePicker {
  /** One of the view's answers about this piece has changed. */
  changed(piece: number): void;
  /** The best wanted piece among those that a peer offers. */
  pick(offer: PieceOffer): number | undefined;
}

export interface PiecePolicy {
  /** Chosen by `snark.piecePolicy`. */
  readonly name: string;
  createPicker(view: PickerView, random: Random): PiecePicker;
}
export const PiecePolicy = extensionPoint<PiecePolicy>('snark.PiecePolicy');

/** An interested peer. Rates are bytes a second, and times are on the scheduler's clock. */
export interface ChokeCandidate {
  readonly downloadRate: number;
  readonly uploadRate: number;
  /** It has left our requests unanswered. */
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
  /** Whom to serve until the next round, at most `slots` of them. */
  choose<P extends ChokeCandidate>(candidates: readonly P[], round: ChokeRound): P[];
}

export interface ChokePolicy {
  /** Chosen by `snark.chokePolicy`. */
  readonly name: string;
  createPicker(random: Random): ChokePicker;
}
export const ChokePolicy = extensionPoint<ChokePolicy>('snark.ChokePolicy');
