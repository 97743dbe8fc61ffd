import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatBytes } from '../lib/format.js';
import { useIsNarrow, useVisibleRows } from '../lib/use-visible-rows.js';

interface TreeFile {
  index: number;
  path: string;
  length: number;
}

export interface TreeNode<File> {
  name: string;
  path: string;
  depth: number;
  length: number;
  /** For a file, the file itself. For a folder, every file below it. */
  files: File[];
  /** Undefined for a file. */
  children?: Map<string, TreeNode<File>>;
}

type Level<File> = Map<string, TreeNode<File>>;

function buildTree<File extends TreeFile>(files: readonly File[]): Level<File> {
  const top: Level<File> = new Map();
  for (const file of files) {
    let parent: TreeNode<File> | undefined;
    for (const [depth, name] of file.path.split('/').entries()) {
      const level: Level<File> = parent
        ? (parent.children ??= new Map<string, TreeNode<File>>())
        : top;
      const path = parent ? `${parent.path}/${name}` : name;
      const node: TreeNode<File> = level.get(name) ?? { name, path, depth, length: 0, files: [] };
      level.set(name, node);
      node.length += file.length;
      node.files.push(file);
      parent = node;
    }
  }
  return top;
}

function visibleRows<File>(level: Level<File>, closed: ReadonlySet<string>): TreeNode<File>[] {
  return [...level.values()].flatMap((node) =>
    node.children && !closed.has(node.path) ? [node, ...visibleRows(node.children, closed)] : node,
  );
}

interface Props<File> {
  files: readonly File[];
  /** These render the content before and after each name. */
  before?: (node: TreeNode<File>) => ComponentChildren;
  after?: (node: TreeNode<File>) => ComponentChildren;
}

export function FileTree<File extends TreeFile>({ files, before, after }: Props<File>) {
  const [closed, setClosed] = useState<ReadonlySet<string>>(new Set());
  const tree = useMemo(() => buildTree(files), [files]);
  const rows = useMemo(() => visibleRows(tree, closed), [tree, closed]);
  const view = useVisibleRows(rows.length, useIsNarrow() && after ? 62 : 32);
  function toggle(path: string): void {
    const next = new Set(closed);
    if (!next.delete(path)) next.add(path);
    setClosed(next);
  }
  return (
    <div class="tree" ref={view.ref} onScroll={view.onScroll}>
      <ul style={view.style} aria-label="Files">
        {rows.slice(view.first, view.end).map((node) => (
          <li key={node.path}>
            <div class="entry" style={{ paddingLeft: `${Math.min(node.depth, 8) * 16}px` }}>
              {before?.(node)}
              {node.children ? (
                <button
                  type="button"
                  class="folder clip"
                  title={node.name}
                  aria-expanded={!closed.has(node.path)}
                  onClick={() => toggle(node.path)}
                >
                  <bdi>{node.name}</bdi>
                </button>
              ) : (
                <span class="clip grow" title={node.name}>
                  <bdi>{node.name}</bdi>
                </span>
              )}
              <span class="number muted">{formatBytes(node.length)}</span>
            </div>
            {after && <div class="trail">{after(node)}</div>}
          </li>
        ))}
      </ul>
    </div>
  );
}
