import { Bitfield } from '../api/bitfield.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import type { PieceMap } from './piece-map.js';
import { SuperSeeder } from './super-seeder.js';
import type { WireExtensions } from './wire-extensions.js';

/** Tells peers which pieces we have. A super-seed shows each peer only a few of them. */
export class Advertiser {
  private map: PieceMap | undefined;
  /** The pieces that each peer was told of. Peers that know all of `map.have` are not listed. */
  private readonly told = new Map<Peer, Bitfield | undefined>();
  private superSeeder: SuperSeeder | undefined;

  constructor(
    private readonly peers: ReadonlySet<Peer>,
    private readonly extensions: WireExtensions,
    private readonly clock: { now(): number },
  ) {}

  get superSeeding(): boolean {
    return this.superSeeder !== undefined;
  }

  /** Sends the peer's first message. */
  add(peer: Peer): void {
    const shown = this.superSeeder ? undefined : this.map?.have;
    peer.announce(shown);
    if (shown) return;
    this.told.set(peer, undefined);
    this.superSeeder?.add(peer, this.toldTo(peer));
  }

  remove(peer: Peer): void {
    this.told.delete(peer);
    this.superSeeder?.remove(peer);
  }

  /** Whether a request for a piece that we have is to be served. */
  shows(peer: Peer, piece: number): boolean {
    return !this.superSeeder || (this.told.get(peer)?.has(piece) ?? true);
  }

  /** Remembers what each peer was told, so that `show` can correct it after a check. */
  suspend(): void {
    for (const peer of this.peers)
      if (!this.told.has(peer)) this.told.set(peer, this.map?.have.copy());
    this.map = this.superSeeder = undefined;
  }

  /** Brings every peer up to date. Only a complete torrent can be super-seeded. */
  show(map: PieceMap, superSeed: boolean): void {
    const hides = superSeed && map.have.complete;
    if (map === this.map && hides === this.superSeeding) return;
    this.map = map;
    this.superSeeder = hides ? new SuperSeeder(map, this.peers, this.clock) : undefined;
    for (const peer of [...this.told.keys()]) {
      if (this.superSeeder) this.superSeeder.add(peer, this.toldTo(peer));
      else this.correct(peer, map.have);
    }
  }

  gained(piece: number): void {
    for (const peer of this.peers) if (!peer.isSeed) peer.out.piece(Message.have, piece);
  }

  gotHave(peer: Peer, piece: number): void {
    this.superSeeder?.gotHave(peer, piece);
  }

  gotBitField(peer: Peer): void {
    this.superSeeder?.gotBitField(peer);
  }

  /** Seeds are sent no `have`, so a peer that was a seed may not know that we have the piece. */
  gotDontHave(peer: Peer, piece: number): void {
    if (this.map?.have.has(piece) && this.shows(peer, piece)) peer.out.piece(Message.have, piece);
  }

  tick(): void {
    this.superSeeder?.tick();
  }

  private toldTo(peer: Peer): Bitfield {
    const told = this.told.get(peer) ?? new Bitfield(this.map?.pieceCount ?? 0);
    this.told.set(peer, told);
    return told;
  }

  /** Corrects a peer piece by piece, because a bitfield is allowed only as the first message. */
  private correct(peer: Peer, have: Bitfield): void {
    const told = this.toldTo(peer);
    this.told.delete(peer);
    told.forEach((piece) => {
      if (peer.open && !have.has(piece) && !this.extensions.sendDontHave(peer, piece))
        peer.close('we have lost a piece, and cannot tell it so');
    });
    have.forEach((piece) => {
      if (peer.open && !told.has(piece)) peer.out.piece(Message.have, piece);
    });
  }
}
