import type { NewFile } from '../snark/api/index.js';

/** As many as Linux follows. */
const MAX_HOPS = 40;

/** A file or folder of the torrent. */
export interface TreeNode {
  /** The index of the file. For a folder, the index of any one file below it. */
  index: number;
  /** How many levels this node is above that file: 0 for the file itself. */
  levelsUp: number;
  children: Map<string, TreeNode>;
}

/** Resolves links (BEP 47) within the torrent's file list, so no link can lead outside it. */
export class LinkTargets {
  private top: TreeNode | undefined;

  constructor(private readonly files: readonly NewFile[]) {}

  /** Undefined unless the link, and any that it points to, end at something in the torrent. */
  find({ target = [] }: NewFile): TreeNode | undefined {
    let hops = 0;
    const follow = (node: TreeNode | undefined): TreeNode | undefined => {
      const next = node?.levelsUp === 0 ? this.files[node.index]?.target : undefined;
      if (!next) return node;
      return ++hops > MAX_HOPS ? undefined : follow(walk(next));
    };
    const walk = (names: readonly string[]): TreeNode | undefined => {
      let node: TreeNode | undefined = (this.top ??= this.buildTree());
      for (const name of names) node = follow(node)?.children.get(name);
      return names.length > 0 ? node : undefined;
    };
    const node = walk(target);
    return follow(node) && node;
  }

  private buildTree(): TreeNode {
    const top: TreeNode = { index: -1, levelsUp: 1, children: new Map() };
    this.files.forEach(({ parts }, index) => {
      let node = top;
      parts.forEach((name, depth) => {
        const levelsUp = parts.length - 1 - depth;
        const child = node.children.get(name) ?? { index, levelsUp, children: new Map() };
        node.children.set(name, child);
        node = child;
      });
    });
    return top;
  }
}
