import { BLOCK_BYTES } from './geometry.js';
import { blocksFor, climb, countOf, paddingHash, hashAt, heightFor } from './merkle.js';
import { layerAbove, parentOf, rootOf, SHA256_BYTES } from './merkle.js';

/** A range of hashes in one layer of a file's Merkle tree, as in a BEP 52 hash request. */
export interface HashRange {
  /** The layer's height. */
  base: number;
  index: number;
  length: number;
  /** How many layers above it the proof covers. */
  proofLayers: number;
}

/** How many uncle hashes a proof has. Its lowest layers are computed from the range itself. */
const unclesFor = ({ length, proofLayers }: HashRange): number =>
  Math.max(0, proofLayers + 1 - heightFor(length));

/** The dimensions of a file's Merkle tree. */
export class TreeShape {
  readonly height: number;
  /** The layer that has one hash for each piece. In a file of one piece, that is the root. */
  readonly pieceHeight: number;
  readonly pieceCount: number;

  constructor(
    readonly length: number,
    readonly pieceBytes: number,
  ) {
    this.height = heightFor(blocksFor(length));
    this.pieceHeight = Math.min(this.height, heightFor(pieceBytes / BLOCK_BYTES));
    this.pieceCount = Math.ceil(length / pieceBytes);
  }

  /** A piece's hash, given the Merkle root of its blocks. Only for a short piece do they differ. */
  pieceNode(index: number, root: Uint8Array): Buffer {
    const bytes = Math.min(this.pieceBytes, this.length - index * this.pieceBytes);
    return climb(Buffer.from(root), heightFor(blocksFor(bytes)), this.pieceHeight);
  }

  /** Whether the range is in the tree. BEP 52 forbids a length of 1, but libtorrent asks for it. */
  holds({ base, index, length, proofLayers }: HashRange): boolean {
    const isAligned = length === 2 ** heightFor(length) && index % length === 0;
    return (
      isAligned && base + proofLayers < this.height && index + length <= 2 ** (this.height - base)
    );
  }
}

/** One file's Merkle tree, as far as it is known. Leaves are not kept, but hashed from the data. */
export class HashTree extends TreeShape {
  /** The first piece of each file that has this tree. Identical files share a tree. */
  readonly firstPieces: number[] = [];
  /** The piece layer: one hash for each piece. It is set only once it matches the root. */
  layer: Buffer | undefined;
  /** The layers from `layer` up to the root, computed at the first request. */
  private upper: Buffer[] | undefined;

  constructor(
    readonly root: Buffer,
    length: number,
    pieceBytes: number,
  ) {
    super(length, pieceBytes);
    if (this.pieceCount === 1) this.layer = root;
  }

  isValidLayer(layer: Buffer): boolean {
    return countOf(layer) === this.pieceCount && rootOf(layer, this.pieceHeight).equals(this.root);
  }

  /** Whether the range's hashes, and the uncles that follow them, lead to the root. */
  proves(range: HashRange, hashes: Buffer): boolean {
    const { base, index, length } = range;
    if (countOf(hashes) !== length + unclesFor(range)) return false;
    let node = rootOf(hashes.subarray(0, length * SHA256_BYTES), base);
    for (let at = length, place = index / length; at < countOf(hashes); at++, place >>= 1) {
      const uncle = hashAt(hashes, at);
      node = place % 2 === 0 ? parentOf(node, uncle) : parentOf(uncle, node);
    }
    return node.equals(this.root);
  }

  /** The pieces of the file whose leaves `answer` needs for this range. */
  piecesUnder({ base, index, length }: HashRange): { first: number; end: number } {
    if (base >= this.pieceHeight) return { first: 0, end: 0 };
    const perPiece = 2 ** (this.pieceHeight - base);
    const end = Math.min(this.pieceCount, Math.ceil((index + length) / perPiece));
    return { first: Math.min(end, Math.floor(index / perPiece)), end };
  }

  /** The range's hashes, then its uncles. `holds(range)` must be true, and `layer` known. */
  answer(range: HashRange, leaves: Buffer): Buffer {
    const { pieceHeight, layer = Buffer.alloc(0) } = this;
    const { base, index, length } = range;
    const { first } = this.piecesUnder(range);
    const lower = layersFrom(leaves, 0, pieceHeight - 1);
    const upper = (this.upper ??= layersFrom(layer, pieceHeight, this.height));
    const nodeAt = (height: number, place: number): Buffer => {
      const isLow = height < pieceHeight;
      const known = isLow ? lower[height] : upper[height - pieceHeight];
      const at = isLow ? place - first * 2 ** (pieceHeight - height) : place;
      return known && at < countOf(known) ? hashAt(known, at) : paddingHash(height);
    };
    const hashes = Array.from({ length }, (_, at) => nodeAt(base, index + at));
    const uncles = Array.from({ length: unclesFor(range) }, (_, step) =>
      nodeAt(base + heightFor(length) + step, ((index / length) >> step) ^ 1),
    );
    return Buffer.concat([...hashes, ...uncles]);
  }
}

function layersFrom(layer: Buffer, height: number, top: number): Buffer[] {
  return height < top
    ? [layer, ...layersFrom(layerAbove(layer, height), height + 1, top)]
    : [layer];
}
