import type { HashTree } from '../metainfo/hash-tree.js';
import { leavesOf, SHA256_BYTES } from '../metainfo/merkle.js';
import type { PieceLayers } from '../metainfo/piece-layers.js';
import type { HashRequest } from '../wire/hash-messages.js';
import { Message } from '../wire/messages.js';
import type { Peer } from '../wire/peer.js';
import type { TransferContext } from './transfer-context.js';

const MIB = 1024 * 1024;
/** BEP 52 advises 512 at most, but libtorrent asks for all the leaves of a piece at once. */
const MAX_HASHES = 8192;
/** The most that we read to answer one request, unless a single piece is larger. */
const MAX_READ_BYTES = 8 * MIB;
const MAX_QUEUED = 256;
/** The bytes that a peer's hash requests may cost us, beyond the payload that it downloads. */
const CREDIT = { burst: 16 * MIB, perTick: 2 * MIB };
/** Building the tree above a leaf takes about as long as hashing this much data. */
const LEAF_COST_BYTES = 1024;
const CHUNK_BYTES = 256 * 1024;

interface HashRequester {
  readonly queue: HashRequest[];
  spent: number;
}

/** Answers hash requests (BEP 52), one at a time. Leaf hashes are computed from the data. */
export class HashServer {
  private readonly requesters = new Map<Peer, HashRequester>();
  private serving = false;
  private stopped = false;
  /** The last piece's leaves are cached, since a large piece takes several requests. */
  private last: { piece: number; leaves: Buffer } | undefined;

  constructor(
    private readonly layers: PieceLayers,
    private readonly context: TransferContext,
  ) {}

  gotRequest(peer: Peer, request: HashRequest): void {
    const requester = this.requesters.get(peer) ?? { queue: [], spent: 0 };
    this.requesters.set(peer, requester);
    if (requester.queue.length < MAX_QUEUED) requester.queue.push(request);
    else peer.out.hashes({ type: Message.hashReject, request });
    void this.serve();
  }

  remove(peer: Peer): void {
    this.requesters.delete(peer);
  }

  stop(): void {
    this.stopped = true;
    for (const [peer, { queue }] of this.requesters)
      for (const request of queue.splice(0)) peer.out.hashes({ type: Message.hashReject, request });
  }

  tick(): void {
    for (const [peer, requester] of this.requesters)
      requester.spent = Math.max(peer.sent.total, requester.spent - CREDIT.perTick);
    void this.serve();
  }

  /** Peers take turns: one that is served goes to the back. */
  private async serve(): Promise<void> {
    if (this.serving) return;
    this.serving = true;
    for (let due = this.next(); due; due = this.next()) {
      const { peer, requester, request } = due;
      this.requesters.delete(peer);
      this.requesters.set(peer, requester);
      const hashes = await this.answer(request, requester).catch((error: unknown) => {
        this.context.sink.diskFailed(error);
        return undefined;
      });
      peer.out.hashes({ type: hashes ? Message.hashes : Message.hashReject, request, hashes });
    }
    this.serving = false;
  }

  private next(): { peer: Peer; requester: HashRequester; request: HashRequest } | undefined {
    for (const [peer, requester] of this.requesters) {
      const request = requester.spent < peer.sent.total + CREDIT.burst && requester.queue.shift();
      if (request) return { peer, requester, request };
    }
    return undefined;
  }

  private async answer(
    request: HashRequest,
    requester: HashRequester,
  ): Promise<Buffer | undefined> {
    const tree = this.layers.find(request.root);
    if (!tree?.layer || !tree.holds(request) || request.length > MAX_HASHES) return undefined;
    const pieces = this.piecesFor(tree, request);
    if (!pieces) return undefined;
    requester.spent += request.length * SHA256_BYTES;
    const leaves: Buffer[] = [];
    for (const piece of pieces) leaves.push(await this.leavesOf(piece, requester));
    return this.stopped ? undefined : tree.answer(request, Buffer.concat(leaves));
  }

  /** The pieces to read for a request. Returns undefined if there are too many or we lack one. */
  private piecesFor(tree: HashTree, request: HashRequest): number[] | undefined {
    const { first, end } = tree.piecesUnder(request);
    if (end - first > Math.max(1, MAX_READ_BYTES / tree.pieceBytes)) return undefined;
    const pieces: number[] = [];
    for (let index = first; index < end; index++) {
      const start = tree.firstPieces.find((each) => this.context.have.has(each + index));
      if (start === undefined) return undefined;
      pieces.push(start + index);
    }
    return pieces;
  }

  private async leavesOf(piece: number, requester: HashRequester): Promise<Buffer> {
    const { storage, metainfo } = this.context;
    const { geometry } = metainfo;
    requester.spent += geometry.blocksIn(piece) * LEAF_COST_BYTES;
    if (this.last?.piece === piece) return this.last.leaves;
    const size = geometry.sizeOf(piece);
    const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
    const runs: Buffer[] = [];
    requester.spent += size;
    for (let at = 0; at < size && !this.stopped; at += CHUNK_BYTES) {
      const chunk = buffer.subarray(0, size - at);
      await storage.read(geometry.offsetOf(piece) + at, chunk);
      runs.push(leavesOf(chunk));
    }
    this.last = { piece, leaves: Buffer.concat(runs) };
    return this.last.leaves;
  }
}
