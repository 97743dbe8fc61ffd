import { blocksIn } from './messages.js';

/** Once every block has been requested, up to this many peers may be asked for the same block. */
const MAX_ASKS = 3;

/**
 * One attempt to assemble the metadata, from peers that agree on its size. Memory is allocated only
 * as blocks arrive.
 */
export class Attempt<Peer> {
  readonly blocks = new Map<number, { bytes: Buffer; sender: Peer }>();
  /** Each peer that takes part, with the blocks that are currently requested from it. */
  readonly workers = new Map<Peer, Set<number>>();
  heldBytes = 0;
  grewAt = 0;
  private readonly asks: Uint8Array;

  constructor(readonly size: number) {
    this.asks = new Uint8Array(blocksIn(size));
  }

  get complete(): boolean {
    return this.heldBytes === this.size;
  }

  askedOf(worker: Peer): number {
    return this.workers.get(worker)?.size ?? 0;
  }

  /** Assigns the peer its next block: the first missing one with the fewest open requests. */
  take(worker: Peer): number | undefined {
    const own = this.workers.get(worker);
    let best: number | undefined;
    let fewest = MAX_ASKS;
    for (let block = 0; own && block < this.asks.length && fewest > 0; block++) {
      const count = this.asks[block] ?? 0;
      if (count >= fewest || this.blocks.has(block) || own.has(block)) continue;
      [best, fewest] = [block, count];
    }
    if (best === undefined) return undefined;
    own?.add(best);
    this.asks[best] = fewest + 1;
    return best;
  }

  put(block: number, bytes: Buffer, sender: Peer, now: number): void {
    this.release(sender, block);
    if (this.blocks.has(block)) return;
    this.blocks.set(block, { bytes, sender });
    this.heldBytes += bytes.length;
    this.grewAt = now;
  }

  /** Cancels a peer's assignments, so that other peers can take those blocks. */
  releaseAll(worker: Peer): void {
    for (const block of this.workers.get(worker) ?? []) this.release(worker, block);
  }

  join(): Buffer {
    const info = Buffer.alloc(this.size);
    let at = 0;
    for (const [, { bytes }] of [...this.blocks].sort(([a], [b]) => a - b))
      at += bytes.copy(info, at);
    return info;
  }

  clear(): void {
    this.blocks.clear();
    this.heldBytes = 0;
  }

  private release(worker: Peer, block: number): void {
    if (this.workers.get(worker)?.delete(block)) this.asks[block] = (this.asks[block] ?? 1) - 1;
  }
}
