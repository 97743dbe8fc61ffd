import type { Bitfield } from '../api/bitfield.js';
import type { PickerView } from '../api/policies.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';

/** One to fetch while the other is passed on. */
const OFFERS_PER_PEER = 2;
/** How long an offer stands: while the peer shows no interest, and once it has the piece. */
const OFFER_MS = { unwanted: 5000, unshared: 15_000 };
/** A peer that got a piece from another this recently is shown only what nobody else has. */
const SUPPLIED_MS = 3000;
/** How many pieces are compared when none is new to the swarm. */
const MAX_COMPARED = 256;

interface ServedPeer {
  readonly told: Bitfield;
  /** Each piece on offer, and since when we have been waiting on it. */
  readonly offers: Map<number, number>;
  suppliedAt: number;
}

interface PieceChoice {
  piece: number;
  /** Those that peers have, or are about to. */
  copies: number;
}

/**
 * BEP 16: shows each peer only a rare piece or two, and another once it has passed one on. So a
 * first seed sends little twice. It does no I/O.
 */
export class SuperSeeder {
  private readonly servedPeers = new Map<Peer, ServedPeer>();
  /** Goes round the torrent, so that a piece comes up again only after all the others. */
  private cursor = 0;

  constructor(
    private readonly view: Pick<PickerView, 'pieceCount' | 'availability'>,
    private readonly peers: ReadonlySet<Peer>,
    private readonly clock: { now(): number },
  ) {}

  /** `told` is added to as pieces are shown. */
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
