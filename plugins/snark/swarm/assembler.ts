import type { PeerIdentity } from '../wire/peer.js';
import { PieceHasher } from '../metainfo/piece-hasher.js';
import { judgePiece } from '../metainfo/verify.js';
import type { PartialPiece } from './partial-piece.js';
import { digestsOf, PieceBuffer } from './piece-buffer.js';
import type { TransferContext } from './transfer-context.js';

/** How many failed attempts are remembered for one piece, and for how many pieces. */
const MAX_ATTEMPTS = 8;
const MAX_PIECES = 1024;

/** One attempt at a piece: who sent each block, and a digest of what they sent. */
interface PieceAttempt {
  senders: readonly (PeerIdentity | undefined)[];
  digests: readonly string[];
}

/**
 * Finds who corrupted a piece that several peers sent. A failed attempt is kept until the piece
 * passes. The culprits are those who sent a block that differs from the good one.
 */
class SmartBan {
  private readonly failures = new Map<number, PieceAttempt[]>();

  /** The piece has failed before, and the culprit is not yet known. */
  isUnresolved(piece: number): boolean {
    return this.failures.has(piece);
  }

  failed(piece: number, attempt: PieceAttempt): void {
    this.failures.set(piece, [...(this.failures.get(piece) ?? []), attempt].slice(-MAX_ATTEMPTS));
    for (const oldest of this.failures.keys()) {
      if (this.failures.size <= MAX_PIECES) break;
      this.failures.delete(oldest);
    }
  }

  passed(piece: number, good: readonly string[]): Set<PeerIdentity> {
    const culprits = new Set<PeerIdentity>();
    for (const { senders, digests } of this.failures.get(piece) ?? []) {
      senders.forEach((sender, block) => {
        if (sender && digests[block] !== good[block]) culprits.add(sender);
      });
    }
    this.failures.delete(piece);
    return culprits;
  }
}

/** Turns blocks into verified pieces on disk, and bans the senders of corrupt ones. */
export class Assembler {
  private readonly buffers = new Map<number, PieceBuffer>();
  private readonly smartBan = new SmartBan();
  private readonly inProgress = new Set<Promise<void>>();

  constructor(
    private readonly context: TransferContext,
    /** Called when a piece is verified and written, or else must be fetched again from scratch. */
    private readonly settled: (piece: number, held: boolean) => void,
  ) {}

  isSuspect(piece: number): boolean {
    return this.smartBan.isUnresolved(piece);
  }

  /** The partial piece must already count this block as arrived. */
  add(partial: PartialPiece, block: number, source: Buffer, start: number, end: number): void {
    const { piece } = partial;
    let buffer = this.buffers.get(piece);
    if (!buffer) {
      const { metainfo, storage, services, sink } = this.context;
      const { geometry, format } = metainfo;
      buffer = new PieceBuffer(
        storage,
        services.cache,
        sink,
        geometry.offsetOf(piece),
        geometry.sizeOf(piece),
        new PieceHasher(format),
      );
      this.buffers.set(piece, buffer);
    }
    buffer.add(block, source, start, end);
    if (!partial.complete) return;
    this.buffers.delete(piece);
    this.track(piece, buffer, this.verify(partial, buffer));
  }

  /** Gives up a piece that is not complete. */
  drop(piece: number): void {
    const buffer = this.buffers.get(piece);
    this.buffers.delete(piece);
    if (buffer) this.track(piece, buffer, Promise.resolve(false));
    else this.settled(piece, false);
  }

  /** Complete pieces still reach the disk; the others are dropped. */
  async stop(): Promise<void> {
    for (const piece of [...this.buffers.keys()]) this.drop(piece);
    await Promise.all(this.inProgress);
  }

  private async verify({ piece, senders }: PartialPiece, buffer: PieceBuffer): Promise<boolean> {
    const { smartBan, context } = this;
    const { metainfo } = context;
    const digest = await buffer.digest(metainfo.geometry.paddingAfter(piece));
    if (judgePiece(metainfo, piece, digest)) {
      if (smartBan.isUnresolved(piece)) this.banCulprits(piece, await buffer.blockDigests());
      await buffer.commit();
      return true;
    }
    const [first] = senders;
    if (first && senders.every((sender) => sender === first)) {
      context.banSender(first, piece);
      return false;
    }
    const hadFailed = smartBan.isUnresolved(piece);
    smartBan.failed(piece, { senders, digests: await buffer.blockDigests() });
    // In v2 the correct block hashes can be fetched now, without waiting for the piece to pass.
    if (!hadFailed) {
      context.hashFetcher?.fetchLeaves(piece, {
        isWanted: () => smartBan.isUnresolved(piece),
        received: (leaves) => this.banCulprits(piece, digestsOf(leaves)),
      });
    }
    return false;
  }

  private banCulprits(piece: number, rightDigests: string[]): void {
    for (const culprit of this.smartBan.passed(piece, rightDigests))
      this.context.banSender(culprit, piece);
  }

  private track(piece: number, buffer: PieceBuffer, verdict: Promise<boolean>): void {
    const work = verdict
      .catch((error: unknown) => {
        this.context.sink.diskFailed(error);
        return false;
      })
      .then(async (held) => {
        if (!held) await buffer.discard();
        this.inProgress.delete(work);
        this.settled(piece, held);
      });
    this.inProgress.add(work);
  }
}
