import { keyOf } from './bencode/index.js';
import { HashTree } from './hash-tree.js';
import { hashAt } from './merkle.js';

interface RootedFile {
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
 * The v2 hashes of a torrent's pieces (BEP 52). The info dictionary has only each file's root, so
 * a layer can be missing until a peer sends it, or the file's own data gives it.
 */
export class PieceLayers {
  /** A layer has been learned that the .torrent lacks. */
  unsaved = false;
  readonly missing = new Set<HashTree>();
  private readonly byRoot = new Map<string, HashTree>();
  /** Each file that has bytes, in order. */
  private readonly spans: { tree: HashTree; first: number }[] = [];
  /** Hashes of data, by piece of the file, that wait for a layer to be judged by. */
  private readonly seen = new Map<HashTree, Map<number, Buffer>>();

  constructor(
    files: readonly RootedFile[],
    pieceBytes: number,
    /** What is seen has passed its v1 hash, so a mismatch is the torrent's own fault. */
    private readonly hybrid: boolean,
  ) {
    for (const { root, length, offset } of files) {
      if (!root) continue;
      const twin = this.find(root);
      const tree = twin?.length === length ? twin : new HashTree(root, length, pieceBytes);
      if (!twin) this.byRoot.set(root.toString('binary'), tree);
      if (!tree.layer) this.missing.add(tree);
      tree.firstPieces.push(offset / pieceBytes);
      this.spans.push({ tree, first: offset / pieceBytes });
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
    for (let high = this.spans.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1;
      if ((this.spans[middle]?.first ?? 0) <= piece) low = middle;
      else high = middle - 1;
    }
    const span = this.spans[low];
    if (!span) throw new RangeError(`there is no piece ${piece}`);
    return { tree: span.tree, index: piece - span.first };
  }

  /** Whether a piece whose blocks have this root is right. Undefined while its layer is missing. */
  matches(piece: number, root: Uint8Array): boolean | undefined {
    const { tree, index } = this.locate(piece);
    return tree.layer && hashAt(tree.layer, index).equals(tree.pieceNode(index, root));
  }

  /** Notes a piece that cannot be judged yet. Those of a whole file give its layer. */
  see(piece: number, root: Uint8Array): void {
    const { tree, index } = this.locate(piece);
    const seen = this.seen.get(tree) ?? new Map<number, Buffer>();
    this.seen.set(tree, seen.set(index, tree.pieceNode(index, root)));
    if (seen.size < tree.pieceCount) return;
    const layer = Buffer.concat([...seen].sort(([a], [b]) => a - b).map(([, node]) => node));
    this.seen.delete(tree);
    if (tree.fits(layer)) this.learn(tree, layer);
    else if (this.hybrid) throw hybridMismatch(piece);
  }

  /** The layer must be known to lead to the tree's root. */
  learn(tree: HashTree, layer: Buffer): void {
    const seen = this.seen.get(tree);
    this.seen.delete(tree);
    if (!this.missing.delete(tree)) return;
    tree.layer = layer;
    this.unsaved = true;
    for (const [index, node] of (this.hybrid ? seen : undefined) ?? []) {
      if (!node.equals(hashAt(layer, index)))
        throw hybridMismatch((tree.firstPieces[0] ?? 0) + index);
    }
  }

  /** Takes what another copy of the same torrent knows. */
  learnFrom(other: PieceLayers): void {
    for (const tree of this.missing) {
      const { layer } = other.locate(tree.firstPieces[0] ?? 0).tree;
      if (layer) this.learn(tree, layer);
    }
  }

  /** As a .torrent holds them. */
  toDict(): Record<string, Buffer | undefined> {
    const long = this.spans.filter(({ tree }) => tree.pieceCount > 1);
    return Object.fromEntries(long.map(({ tree }) => [keyOf(tree.root), tree.layer]));
  }
}
