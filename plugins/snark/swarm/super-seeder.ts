import type { Bitfield } from '../api/bitfield.js';
import type { PickerView } from '../api/policies.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';

/** One to fetch while the other is passed on. */
const OFFERS_PER_PEER = 2;
/** How long an offer stands: while the peer shows no interest, and once it has the piece. */
const PATIENCE_MS = { unwanted: 5000, unshared: 15_000 };
/** A peer that got a piece from another this recently is shown only what nobody else has. */
const FED_MS = 3000;
/** How many pieces are compared when none is new to the swarm. */
const MAX_COMPARED = 256;

interface Pupil {
  readonly told: Bitfield;
  /** Each piece on offer, and since when we have been waiting on it. */
  readonly offers: Map<number, number>;
  fedAt: number;
}

interface Choice {
  piece: number;
  /** Those that peers have, or are about to. */
  copies: number;
}

/**
 * BEP 16: shows each peer only a rare piece or two, and another once it has passed one on. So a
 * first seed sends little twice. It does no I/O.
 */
export class SuperSeeder {
  private readonly pupils = new Map<Peer, Pupil>();
  /** Goes round the torrent, so that a piece comes up again only after all the others. */
  private cursor = 0;

  constructor(
    private readonly view: Pick<PickerView, 'pieceCount' | 'availability'>,
    private readonly peers: ReadonlySet<Peer>,
    private readonly clock: { now(): number },
  ) {}

  /** `told` is added to as pieces are shown. */
  add(peer: Peer, told: Bitfield): void {
    const pupil: Pupil = { told, offers: new Map(), fedAt: -Infinity };
    this.pupils.set(peer, pupil);
    this.review(peer, pupil);
  }

  remove(peer: Peer): void {
    this.pupils.delete(peer);
  }

  gotBitField(peer: Peer): void {
    const pupil = this.pupils.get(peer);
    if (!pupil) return;
    for (const piece of pupil.offers.keys()) if (peer.pieces.has(piece)) pupil.offers.delete(piece);
    this.review(peer, pupil);
  }

  gotHave(peer: Peer, piece: number): void {
    const now = this.clock.now();
    for (const [other, pupil] of this.pupils) {
      if (other === peer && !pupil.told.has(piece)) pupil.fedAt = now;
      if (!pupil.offers.has(piece) || !other.pieces.has(piece)) continue;
      if (other === peer) pupil.offers.set(piece, now);
      else pupil.offers.delete(piece);
      this.review(other, pupil);
    }
  }

  tick(): void {
    for (const [peer, pupil] of this.pupils) this.review(peer, pupil);
  }

  private review(peer: Peer, { told, offers, fedAt }: Pupil): void {
    const now = this.clock.now();
    for (const [piece, since] of offers) {
      const waitedMs = (now - since) / peer.patience;
      const isOver = peer.pieces.has(piece)
        ? waitedMs >= PATIENCE_MS.unshared || !this.isLackedBySome(piece)
        : waitedMs >= PATIENCE_MS.unwanted && !peer.interested;
      if (isOver) offers.delete(piece);
    }
    while (offers.size < OFFERS_PER_PEER && !told.complete) {
      const best = this.choose((each) => !told.has(each) && !peer.pieces.has(each));
      if (!best || (best.copies > 0 && now - fedAt < FED_MS * peer.patience)) return;
      const { piece } = best;
      this.cursor = piece + 1;
      told.add(piece);
      offers.set(piece, now);
      peer.out.piece(Message.have, piece);
    }
  }

  private isLackedBySome(piece: number): boolean {
    return [...this.peers].some((peer) => !peer.pieces.has(piece));
  }

  private choose(isOfUse: (piece: number) => boolean): Choice | undefined {
    const { view } = this;
    const onOffer = [...this.pupils.values()].flatMap(({ offers }) => [...offers.keys()]);
    let best: Choice | undefined;
    for (let step = 0, compared = 0; step < view.pieceCount && compared < MAX_COMPARED; step++) {
      const piece = (this.cursor + step) % view.pieceCount;
      if (!isOfUse(piece)) continue;
      compared++;
      const copies = view.availability(piece) + Number(onOffer.includes(piece));
      if (!best || copies < best.copies) best = { piece, copies };
      if (copies === 0) break;
    }
    return best;
  }
}
