// The files of a v2 info dictionary (BEP 52), and the piece layers that go with them.
import { asBytes, asDict, asText, type Span } from './bencode/index.js';
import {
  occurrences,
  readAttributes,
  readLength,
  tooManyFiles,
  type ListedFile,
  type FileList,
  type TextReader,
} from './file-list.js';
import { METAINFO_LIMITS as LIMITS, overLimit } from './limits.js';
import { SHA256_BYTES } from './merkle.js';
import { PieceLayers } from './piece-layers.js';

export interface FileTreeEntry extends ListedFile {
  /** Absent in a file with no bytes. */
  root: Buffer | undefined;
}

export interface FileTree extends FileList {
  files: FileTreeEntry[];
}

function readLeaf(
  leaf: Span,
  parts: string[],
  text: TextReader,
): Omit<FileTreeEntry, 'listed' | 'offset'> {
  const subject = `"${parts.join('/')}"`;
  const entry = asDict(leaf.decode());
  if (!entry) throw new Error(`${subject} is not described by a dictionary`);
  if (asText(entry.attr)?.includes('p'))
    throw new Error(`${subject} is padding, which a file tree cannot hold`);
  const attributes = readAttributes(entry, text);
  const length = attributes.link ? 0 : readLength(entry.length, subject);
  const root = length === 0 ? undefined : asBytes(entry['pieces root']);
  if (length > 0 && (root?.length !== SHA256_BYTES || root.every((byte) => byte === 0))) {
    throw new Error(`${subject} has no root hash`);
  }
  return { parts, length, root, ...attributes };
}

export function readFileTree(
  root: Span | undefined,
  pieceBytes: number,
  text: TextReader,
): FileTree {
  const tree: FileTree = { files: [], totalBytes: 0 };
  let pathBytes = 0;
  let nodes = 0;
  let listed = 0;

  function visit(node: Span, parts: string[], length: number): void {
    if (node.type !== 'dict')
      throw new Error(`"${parts.join('/')}" is neither a file nor a folder`);
    if (parts.length > LIMITS.pathDepth)
      throw overLimit('its folders nest too deep', LIMITS.pathDepth);
    if (++nodes > 4 * LIMITS.files) throw tooManyFiles();
    let children = 0;
    let isFile = false;
    for (const [name, child] of node.entries()) {
      isFile ||= name.length === 0;
      if (isFile && (children > 0 || parts.length === 0)) {
        throw new Error('its file tree holds a file with no name');
      }
      children++;
      if (!isFile) {
        visit(child, [...parts, text(name)], length + name.length + 1);
        continue;
      }
      const aligned = Math.ceil(tree.totalBytes / pieceBytes) * pieceBytes;
      const file = { ...readLeaf(child, parts, text), listed: listed++, offset: aligned };
      // libtorrent gives the padding after a file an index too, and its magnets rely on that.
      if (file.length % pieceBytes > 0) listed++;
      if (file.length > 0) tree.totalBytes = aligned + file.length;
      else file.offset = tree.totalBytes;
      if (tree.files.push(file) > LIMITS.files) throw tooManyFiles();
      pathBytes += length;
      if (pathBytes > LIMITS.totalPathBytes) throw new Error('its paths are too long in total');
    }
  }

  if (root?.type !== 'dict') throw new Error('it has no file tree');
  if (occurrences(root, '11:pieces root32:') > LIMITS.files) throw tooManyFiles();
  visit(root, [], 0);
  return tree;
}

/** A missing layer is allowed, since peers can supply it. A wrong layer is an error. */
export function readPieceLayers(
  span: Span | undefined,
  { files }: FileTree,
  pieceBytes: number,
  hybrid: boolean,
): PieceLayers {
  const layers = new PieceLayers(files, pieceBytes, hybrid);
  if (!span) return layers;
  if (span.type !== 'dict') throw new Error('"piece layers" is not a dictionary');
  const byRoot = new Map<string, Buffer>();
  for (const [root, { content }] of span.entries()) {
    if (root.length !== SHA256_BYTES || !content || content.length % SHA256_BYTES !== 0) {
      throw new Error('a piece layer is malformed');
    }
    if (byRoot.set(root.toString('hex'), content).size > LIMITS.files) throw tooManyFiles();
  }
  for (const tree of layers.missing) {
    const layer = byRoot.get(tree.root.toString('hex'));
    if (!layer) continue;
    if (!tree.isValidLayer(layer)) {
      const path = files.find(({ root }) => root === tree.root)?.parts.join('/') ?? '';
      throw new Error(`the piece layer of "${path}" does not match its root hash`);
    }
    layers.learn(tree, layer);
  }
  layers.unsaved = false;
  return layers;
}

/** A hybrid torrent's v1 list and v2 tree must have the same files at the same offsets. */
export function checkSameFiles(
  list: FileList,
  tree: FileTree,
  name: string,
  pieceBytes: number,
): void {
  const pathOf = ({ parts }: ListedFile): string => (parts.length === 0 ? name : parts.join('\0'));
  const same = (a: ListedFile, b: ListedFile | undefined): boolean =>
    a.length === b?.length && pathOf(a) === pathOf(b) && (a.length === 0 || a.offset === b.offset);
  const agree = list.files.every((file, index) => same(file, tree.files[index]));
  const piecesIn = ({ totalBytes }: FileList): number => Math.ceil(totalBytes / pieceBytes);
  if (!agree || piecesIn(list) !== piecesIn(tree) || list.files.length !== tree.files.length) {
    throw new Error('its v1 and v2 parts describe different files');
  }
}
