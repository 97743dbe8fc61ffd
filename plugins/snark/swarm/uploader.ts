import { allowedFastSet } from '../wire/allowed-fast.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import { Choker } from './choker.js';
import type { TransferContext } from './transfer-context.js';
import { ReadQueue, UploadQueue } from './upload-queue.js';

/** BEP 6: a peer with fewer pieces than this may download this many while it is choked. */
const ALLOWED_FAST_PIECES = 10;

/** The uploading half of a torrent. It serves only verified pieces. */
export class Uploader {
  private readonly queues = new Map<Peer, UploadQueue>();
  private readonly reads = new ReadQueue();
  /** Each network has its own choker, or a slow network's peers would never earn a slot. */
  private readonly chokers = new Map<string, Choker>();

  constructor(private readonly context: TransferContext) {}

  add(peer: Peer): void {
    this.queues.set(peer, new UploadQueue(peer, this.context, this.reads));
    this.chokerOf(peer).peers.add(peer);
    if (peer.interested) this.gotInterest(peer);
  }

  remove(peer: Peer): void {
    const choker = this.chokerOf(peer);
    this.queues.delete(peer);
    choker.peers.delete(peer);
    if (peer.interested) choker.fillSlots();
  }

  gotInterest(peer: Peer): void {
    this.chokerOf(peer).interestChanged(peer);
    if (peer.interested && peer.choked) this.offerAllowedFast(peer);
  }

  gotRequest(peer: Peer, piece: number, begin: number, length: number): void {
    this.queues.get(peer)?.add(piece, begin, length, this.offers(peer, piece));
  }

  gotCancel(peer: Peer, piece: number, begin: number): void {
    this.queues.get(peer)?.cancel(piece, begin);
  }

  caughtUp(peer: Peer): void {
    this.queues.get(peer)?.pump();
  }

  tick(now: number): void {
    for (const choker of this.chokers.values()) choker.tick(now);
  }

  stop(): void {
    for (const queue of this.queues.values()) queue.close();
    for (const choker of this.chokers.values()) choker.stop();
  }

  /** Whether we have the piece, and do not hide it from this peer. */
  private offers(peer: Peer, piece: number): boolean {
    return this.context.have.has(piece) && this.context.advertiser.shows(peer, piece);
  }

  private chokerOf({ swarm: { network } }: Peer): Choker {
    const { context, chokers, queues } = this;
    const choker =
      chokers.get(network) ?? new Choker(context, (peer) => queues.get(peer)?.choked());
    chokers.set(network, choker);
    return choker;
  }

  private offerAllowedFast(peer: Peer): void {
    const queue = this.queues.get(peer);
    if (!queue || queue.allowance || !peer.fast || peer.pieces.count >= ALLOWED_FAST_PIECES) return;
    const { geometry } = this.context.metainfo;
    const { infoHash } = peer.swarm;
    const { host } = peer.identity.address;
    const pieces = allowedFastSet(host, infoHash, geometry.pieceCount, ALLOWED_FAST_PIECES).filter(
      (piece) => this.offers(peer, piece),
    );
    queue.allowance = { pieces: new Set(pieces), bytes: pieces.length * geometry.pieceBytes };
    for (const piece of pieces) peer.out.piece(Message.allowedFast, piece);
  }
}
