import type { Bitfield } from '../api/bitfield.js';
import type { PickerView } from '../api/policies.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';

/** A peer is offered one piece to download while it passes the other on. */
const OFFERS_PER_PEER = 2;
/** When an offer expires: if the peer shows no interest, and if it does not pass the piece on. */
const OFFER_MS = { unwanted: 5000, unshared: 15_000 };
/** A peer that got a piece from another this recently is shown only what nobody else has. */
const SUPPLIED_MS = 3000;
/** How many pieces are compared when the swarm already has a copy of each. */
const MAX_COMPARED = 256;

interface ServedPeer {
  readonly told: Bitfield;
  /** Each offered piece, with the time when it was offered or downloaded. */
  readonly offers: Map<number, number>;
  suppliedAt: number;
}

interface PieceChoice {
  piece: number;
  /** How many peers have the piece, plus one if it is on offer. */
  copies: number;
}

/**
 * BEP 16: shows each peer only one or two rare pieces, and another once it has passed one on. So a
 * first seed sends few pieces twice. It does no I/O.
 */
export class SuperSeeder {
  private readonly servedPeers = new Map<Peer, ServedPeer>();
  /** Cycles through the pieces, so that one is offered again only after all the others. */
  private cursor = 0;

  constructor(
    private readonly view: Pick<PickerView, 'pieceCount' | 'availability'>,
    private readonly peers: ReadonlySet<Peer>,
    private readonly clock: { now(): number },
  ) {}

  /** Each piece that is shown to the peer is added to `told`. */
  add(peer: Peer, told: Bitfield): void {
    const served: ServedPeer = { told, offers: new Map(), suppliedAt: -Infinity };
    this.servedPeers.set(peer, served);
    this.review(peer, served);
  }

  remove(peer: Peer): void {
    this.servedPeers.delete(peer);
  }

  gotBitField(peer: Peer): void {
    const served = this.servedPeers.get(peer);
    if (!served) return;
    for (const piece of served.offers.keys())
      if (peer.pieces.has(piece)) served.offers.delete(piece);
    this.review(peer, served);
  }

  gotHave(peer: Peer, piece: number): void {
    const now = this.clock.now();
    for (const [other, served] of this.servedPeers) {
      if (other === peer && !served.told.has(piece)) served.suppliedAt = now;
      if (!served.offers.has(piece) || !other.pieces.has(piece)) continue;
      if (other === peer) served.offers.set(piece, now);
      else served.offers.delete(piece);
      this.review(other, served);
    }
  }

  tick(): void {
    for (const [peer, served] of this.servedPeers) this.review(peer, served);
  }

  private review(peer: Peer, { told, offers, suppliedAt }: ServedPeer): void {
    const now = this.clock.now();
    for (const [piece, since] of offers) {
      const waitedMs = (now - since) / peer.patience;
      const isOver = peer.pieces.has(piece)
        ? waitedMs >= OFFER_MS.unshared || !this.isLackedBySome(piece)
        : waitedMs >= OFFER_MS.unwanted && !peer.interested;
      if (isOver) offers.delete(piece);
    }
    while (offers.size < OFFERS_PER_PEER && !told.complete) {
      const best = this.choose((each) => !told.has(each) && !peer.pieces.has(each));
      if (!best || (best.copies > 0 && now - suppliedAt < SUPPLIED_MS * peer.patience)) return;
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

  private choose(isOfUse: (piece: number) => boolean): PieceChoice | undefined {
    const { view } = this;
    const onOffer = [...this.servedPeers.values()].flatMap(({ offers }) => [...offers.keys()]);
    let best: PieceChoice | undefined;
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
