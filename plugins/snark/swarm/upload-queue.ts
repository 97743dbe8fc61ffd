import { BLOCK_BYTES } from '../metainfo/geometry.js';
import { writePieceHeader } from '../wire/message-writer.js';
import { MAX_QUEUED_REQUESTS, Message, PIECE_HEADER_BYTES } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import { countPayload } from './context.js';
import type { TransferContext } from './transfer-context.js';

/** This many blocks and their headers fit in half a MiB. */
const MAX_BATCH_BLOCKS = 31;
/** The smallest batch while peers wait for the disk, since a smaller read costs about as much. */
const CROWDED_BLOCKS = 16;
/** One batch is read from the disk while the other is sent. */
const MAX_BATCHES = 2;

interface BlockRequest {
  piece: number;
  begin: number;
  length: number;
}

/** Twice Node's file threads. More reads only hold memory, and end in bursts that stall the loop. */
const MAX_READS = 8;

/** Limits one torrent's disk reads, and lets its peers take turns. */
export class ReadQueue {
  private reads = 0;
  private readonly waiting = new Set<UploadQueue>();

  get crowded(): boolean {
    return this.waiting.size > 0;
  }

  /** Whether a read may start now. If not, the waiter's `pump` is called once there is room. */
  admits(waiter: UploadQueue): boolean {
    if (this.reads < MAX_READS) return true;
    this.waiting.add(waiter);
    return false;
  }

  enter(): void {
    this.reads++;
  }

  leave(): void {
    this.reads--;
    for (const waiter of this.waiting) {
      if (this.reads >= MAX_READS) return;
      this.waiting.delete(waiter);
      waiter.pump();
    }
  }
}

/** One peer's requests. A cancel or a choke can remove a request until its block is read. */
export class UploadQueue {
  /** BEP 6: the pieces that the peer may request while choked, and the bytes left of that quota. */
  allowance: { pieces: ReadonlySet<number>; bytes: number } | undefined;
  private requests: BlockRequest[] = [];
  private batches = 0;
  private reading = false;

  constructor(
    private readonly peer: Peer,
    private readonly context: TransferContext,
    private readonly reads: ReadQueue,
  ) {}

  add(piece: number, begin: number, length: number, available: boolean): void {
    const request = { piece, begin, length };
    const accepted = available && this.requests.length < MAX_QUEUED_REQUESTS;
    if (accepted && (!this.peer.choked || this.allow(request))) this.requests.push(request);
    else this.reject(request);
  }

  cancel(piece: number, begin: number): void {
    const at = this.requests.findIndex((each) => each.piece === piece && each.begin === begin);
    if (at >= 0) for (const request of this.requests.splice(at, 1)) this.reject(request);
  }

  choked(): void {
    const { requests } = this;
    this.requests = [];
    for (const request of requests) {
      if (this.allow(request)) this.requests.push(request);
      else this.reject(request);
    }
  }

  /** Nothing more is served, not even what was allowed while choked. */
  close(): void {
    this.allowance = undefined;
    this.peer.setChoked(true);
    this.choked();
  }

  pump(): void {
    if (!this.ready || !this.reads.admits(this)) return;
    if (this.context.bandwidths.up.unlimited) this.spend(MAX_BATCH_BLOCKS);
    else this.context.bandwidths.up.wait(this.spend);
  }

  private get ready(): boolean {
    return (
      this.peer.open && this.requests.length > 0 && !this.reading && this.batches < MAX_BATCHES
    );
  }

  private readonly spend = (most: number): number => {
    if (!this.ready) return 0;
    // A batch is a fraction of a second's data, so our own requests never wait long behind it.
    const least = this.reads.crowded ? CROWDED_BLOCKS : 1;
    const paced = least + Math.floor(this.peer.sent.recent / 16 / BLOCK_BYTES);
    const batch = this.requests.splice(0, Math.min(most, paced, MAX_BATCH_BLOCKS));
    const dataBytes = batch.reduce((sum, { length }) => sum + length, 0);
    this.serve(batch, dataBytes).catch((error: unknown) => {
      for (const request of batch) this.reject(request);
      this.context.sink.diskFailed(error);
    });
    return dataBytes;
  };

  private allow({ piece, length }: BlockRequest): boolean {
    const { allowance } = this;
    if (!allowance?.pieces.has(piece) || allowance.bytes < length) return false;
    allowance.bytes -= length;
    return true;
  }

  private reject({ piece, begin, length }: BlockRequest): void {
    if (this.peer.fast) this.peer.out.block(Message.reject, piece, begin, length);
  }

  /** Reads the blocks into the back of a buffer, then moves each forward behind its header. */
  private async serve(batch: BlockRequest[], dataBytes: number): Promise<void> {
    const { peer, context } = this;
    const { pool } = context.services.cache;
    const headerBytes = batch.length * PIECE_HEADER_BYTES;
    const buffer = pool.take(headerBytes + dataBytes);
    this.batches++;
    this.reading = true;
    this.reads.enter();
    await this.read(batch, buffer.subarray(headerBytes)).finally(() => this.reads.leave());
    this.reading = false;
    let from = headerBytes;
    let to = 0;
    for (const { piece, begin, length } of batch) {
      writePieceHeader(buffer, to, piece, begin, length);
      buffer.copyWithin(to + PIECE_HEADER_BYTES, from, from + length);
      from += length;
      to += PIECE_HEADER_BYTES + length;
    }
    peer.sendBlocks(buffer.subarray(0, to), () => {
      pool.give(buffer);
      this.batches--;
      if (!peer.open) return;
      peer.sent.total += dataBytes;
      countPayload(context, 'up', dataBytes);
      this.pump();
    });
    this.pump();
  }

  /** Makes one read for each run of adjacent blocks. */
  private async read(batch: BlockRequest[], into: Buffer): Promise<void> {
    const { storage, metainfo } = this.context;
    const { geometry } = metainfo;
    const runs: { offset: number; at: number; length: number }[] = [];
    let at = 0;
    for (const { piece, begin, length: asked } of batch) {
      // In v2, what lies beyond a file's end is padding.
      const length = Math.max(0, Math.min(asked, geometry.sizeOf(piece) - begin));
      if (length < asked) into.fill(0, at + length, at + asked);
      const offset = geometry.offsetOf(piece) + begin;
      const last = runs.at(-1);
      if (last && last.offset + last.length === offset && last.at + last.length === at)
        last.length += length;
      else if (length > 0) runs.push({ offset, at, length });
      at += asked;
    }
    await Promise.all(
      runs.map(({ offset, at, length }) => storage.read(offset, into.subarray(at, at + length))),
    );
  }
}
