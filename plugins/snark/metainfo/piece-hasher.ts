import { createHash, type Hash } from 'node:crypto';
import { leavesOf, rootOf } from './merkle.js';
import type { Metainfo } from './metainfo.js';

/** What a piece's bytes hash to. */
export interface PieceDigest {
  /** Undefined in a v2-only torrent. */
  sha1: Uint8Array | undefined;
  /** The Merkle root of the piece's blocks. Undefined in a v1-only torrent. */
  root: Uint8Array | undefined;
}

let zeros: Buffer | undefined;

/** Hashes one piece in each way that its torrent's format asks for. */
export class PieceHasher {
  private readonly sha1: Hash | undefined;
  private readonly leafRuns: Buffer[] | undefined;

  constructor(format: Metainfo['format']) {
    this.sha1 = format === 'v2' ? undefined : createHash('sha1');
    this.leafRuns = format === 'v1' ? undefined : [];
  }

  /** The SHA-256 of each block so far. */
  get leaves(): Buffer | undefined {
    return this.leafRuns && Buffer.concat(this.leafRuns);
  }

  /** For v2, every call but the last must give whole blocks. */
  update(bytes: Uint8Array): this {
    this.sha1?.update(bytes);
    this.leafRuns?.push(leavesOf(bytes));
    return this;
  }

  /** Adds this many bytes of padding, which only the v1 hash covers. */
  pad(bytes: number): this {
    for (let left = this.sha1 ? bytes : 0; left > 0; left -= zeros.length) {
      zeros ??= Buffer.alloc(64 * 1024);
      this.sha1?.update(zeros.subarray(0, left));
    }
    return this;
  }

  digest(): PieceDigest {
    const { leaves } = this;
    // The root is copied, or sending it to another thread would copy Node's whole buffer pool.
    return { sha1: this.sha1?.digest(), root: leaves && new Uint8Array(rootOf(leaves, 0)) };
  }
}
