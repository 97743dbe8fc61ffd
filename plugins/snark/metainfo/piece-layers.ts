import { keyOf } from './bencode/index.js';
import { HashTree } from './hash-tree.js';
import { hashAt } from './merkle.js';

interface V2File {
  readonly offset: number;
  readonly length: number;
  /** Absent in a file with no bytes. */
  readonly root?: Buffer | undefined;
}

export function hybridMismatch(piece: number): Error {
  return new Error(
    `the torrent is faulty: its v1 and v2 hashes describe different data in piece ${piece}; ` +
      'ask its maker for a new one',
  );
}

/**
 * The v2 hashes of a torrent's pieces (BEP 52). The info dictionary has only each file's root, so a
 * layer can be missing until a peer sends it or it is computed from the complete file.
 */
export class PieceLayers {
  /** A layer has been learned that the .torrent lacks. */
  unsaved = false;
  readonly missing = new Set<HashTree>();
  private readonly byRoot = new Map<string, HashTree>();
  /** Each file that has bytes, in order. */
  private readonly files: { tree: HashTree; first: number }[] = [];
  /** The hashes of pieces that could not be verified for lack of a layer, by index in the file. */
  private readonly pending = new Map<HashTree, Map<number, Buffer>>();

  constructor(
    files: readonly V2File[],
    pieceBytes: number,
    /** In a hybrid, pending pieces passed their v1 hash, so a mismatch is the torrent's fault. */
    private readonly hybrid: boolean,
  ) {
    for (const { root, length, offset } of files) {
      if (!root) continue;
      const sameRoot = this.find(root);
      const tree = sameRoot?.length === length ? sameRoot : new HashTree(root, length, pieceBytes);
      if (!sameRoot) this.byRoot.set(root.toString('binary'), tree);
      if (!tree.layer) this.missing.add(tree);
      tree.firstPieces.push(offset / pieceBytes);
      this.files.push({ tree, first: offset / pieceBytes });
    }
  }

  get complete(): boolean {
    return this.missing.size === 0;
  }

  find(root: Buffer): HashTree | undefined {
    return this.byRoot.get(root.toString('binary'));
  }

  /** The tree that a piece is in, and which of the file's pieces it is. */
  locate(piece: number): { tree: HashTree; index: number } {
    let low = 0;
    for (let high = this.files.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1;
      if ((this.files[middle]?.first ?? 0) <= piece) low = middle;
      else high = middle - 1;
    }
    const file = this.files[low];
    if (!file) throw new RangeError(`there is no piece ${piece}`);
    return { tree: file.tree, index: piece - file.first };
  }

  /** Whether a piece with this Merkle root is correct. Undefined while its layer is missing. */
  matches(piece: number, root: Uint8Array): boolean | undefined {
    const { tree, index } = this.locate(piece);
    return tree.layer && hashAt(tree.layer, index).equals(tree.pieceNode(index, root));
  }

  /** Records a piece that cannot be verified yet. All the pieces of a file make its layer. */
  addPending(piece: number, root: Uint8Array): void {
    const { tree, index } = this.locate(piece);
    const pending = this.pending.get(tree) ?? new Map<number, Buffer>();
    this.pending.set(tree, pending.set(index, tree.pieceNode(index, root)));
    if (pending.size < tree.pieceCount) return;
    const layer = Buffer.concat([...pending].sort(([a], [b]) => a - b).map(([, node]) => node));
    this.pending.delete(tree);
    if (tree.isValidLayer(layer)) this.learn(tree, layer);
    else if (this.hybrid) throw hybridMismatch(piece);
  }

  /** Stores a layer. The caller must have verified it against the tree's root. */
  learn(tree: HashTree, layer: Buffer): void {
    const pending = this.pending.get(tree);
    this.pending.delete(tree);
    if (!this.missing.delete(tree)) return;
    tree.layer = layer;
    this.unsaved = true;
    for (const [index, node] of (this.hybrid ? pending : undefined) ?? []) {
      if (!node.equals(hashAt(layer, index)))
        throw hybridMismatch((tree.firstPieces[0] ?? 0) + index);
    }
  }

  /** Copies the missing layers from another copy of the same torrent. */
  learnFrom(other: PieceLayers): void {
    for (const tree of this.missing) {
      const { layer } = other.locate(tree.firstPieces[0] ?? 0).tree;
      if (layer) this.learn(tree, layer);
    }
  }

  /** The layers as the `piece layers` dictionary of a .torrent. */
  toDict(): Record<string, Buffer | undefined> {
    const long = this.files.filter(({ tree }) => tree.pieceCount > 1);
    return Object.fromEntries(long.map(({ tree }) => [keyOf(tree.root), tree.layer]));
  }
}
