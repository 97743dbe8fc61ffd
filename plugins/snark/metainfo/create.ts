import { formatBytes, plural, VERSION } from '../../../core/api/index.js';
import { encode, keyOf, type Encodable } from './bencode/index.js';
import { AlignedGeometry, BLOCK_BYTES, Geometry } from './geometry.js';
import { TreeShape } from './hash-tree.js';
import { METAINFO_LIMITS as LIMITS, overLimit } from './limits.js';
import { rootOf } from './merkle.js';
import type { Metainfo } from './metainfo.js';
import { parseMetainfo } from './parse.js';
import type { PieceDigest } from './piece-hasher.js';
import { trackerFields } from './urls.js';

export interface NewFile {
  /** Empty for the file of a single-file torrent. */
  parts: readonly string[];
  length: number;
  executable?: boolean;
  /** For a symbolic link: its target, relative to the torrent's folder. */
  target?: readonly string[];
}

/** Where a new torrent's files lie among its pieces. */
export interface TorrentPlan<F extends NewFile = NewFile> {
  format: Metainfo['format'];
  files: (F & { offset: number })[];
  geometry: Geometry;
}

export interface NewTorrent extends TorrentPlan {
  name: string;
  /** One for each piece. */
  digests: readonly PieceDigest[];
  trackers: readonly (readonly string[])[];
  webSeeds: readonly string[];
  comment: string | undefined;
  private: boolean;
  creationDate: Date;
}

type EncodableFields = Record<string, Encodable | undefined>;

const TARGET_PIECES = 2048;
const LARGEST_USUAL_PIECE = 16 * 1024 * 1024;

/** Validates a chosen piece length, or picks one that gives about `TARGET_PIECES` pieces. */
export function choosePieceBytes(totalBytes: number, chosen?: number): number {
  const fitting = (pieces: number): number => 2 ** Math.ceil(Math.log2(totalBytes / pieces));
  const usual = Math.min(fitting(TARGET_PIECES), LARGEST_USUAL_PIECE);
  const bytes = chosen ?? Math.max(BLOCK_BYTES, usual, fitting(LIMITS.pieces));
  if (bytes < BLOCK_BYTES || bytes > LIMITS.pieceBytes || !Number.isInteger(Math.log2(bytes))) {
    const range = `${formatBytes(BLOCK_BYTES)} to ${formatBytes(LIMITS.pieceBytes)}`;
    throw new RangeError(`the piece length is ${bytes}; give a power of two from ${range}`);
  }
  return bytes;
}

/** For v2, the files must come in the byte order of their names, folder by folder. */
export function planTorrent<F extends NewFile>(
  found: readonly F[],
  format: Metainfo['format'],
  chosenPieceBytes?: number,
): TorrentPlan<F> {
  const dataBytes = found.reduce((sum, { length }) => sum + length, 0);
  const pieceBytes = choosePieceBytes(dataBytes, chosenPieceBytes);
  // libtorrent pads even the last of several files. We do too, so that the info-hashes agree.
  const unit = format === 'v1' || found.length === 1 ? 1 : pieceBytes;
  let end = 0;
  const files = found.map((file) => {
    const offset = end;
    end += Math.ceil(file.length / unit) * unit;
    return { ...file, offset };
  });
  const geometry =
    format === 'v1' ? new Geometry(end, pieceBytes) : new AlignedGeometry(end, pieceBytes, files);
  if (geometry.pieceCount > LIMITS.pieces) {
    throw overLimit(
      `that piece length makes ${plural(geometry.pieceCount, 'piece')}`,
      LIMITS.pieces,
    );
  }
  return { format, files, geometry };
}

/** BEP 47. */
function attributesOf({ executable, target }: NewFile): EncodableFields {
  if (target) return { attr: 'l', 'symlink path': target };
  return { attr: executable ? 'x' : undefined };
}

function v1Fields({ files, geometry, digests }: NewTorrent): EncodableFields {
  const pieces = Buffer.concat(digests.flatMap(({ sha1 }) => sha1 ?? []));
  const [single] = files;
  if (single?.parts.length === 0) return { ...attributesOf(single), length: single.length, pieces };
  const entries = files.flatMap((file, index) => {
    const { parts, length, offset } = file;
    const entry = { ...attributesOf(file), path: parts, length };
    const gap = (files[index + 1]?.offset ?? geometry.totalBytes) - offset - length;
    return gap > 0 ? [entry, { attr: 'p', path: ['.pad', String(gap)], length: gap }] : [entry];
  });
  return { files: entries, pieces };
}

function v2Fields({
  name,
  files,
  geometry,
  digests,
}: NewTorrent): Record<'info' | 'outer', EncodableFields> {
  // The objects have no prototype, since a file can be named `__proto__`.
  const newFolder = (): EncodableFields => Object.create(null) as EncodableFields;
  const [tree, layers] = [newFolder(), newFolder()];
  for (const file of files) {
    const { parts, length, target } = file;
    const entry: EncodableFields = { ...attributesOf(file), length: target ? undefined : length };
    let node = tree;
    for (const part of parts.length > 0 ? parts : [name])
      node = (node[part] ??= newFolder()) as EncodableFields;
    node[''] = entry;
    if (length === 0) continue;
    const shape = new TreeShape(length, geometry.pieceBytes);
    const { first, end } = geometry.piecesOf(file);
    const roots = digests.slice(first, end).flatMap(({ root }) => root ?? []);
    const layer = Buffer.concat(roots.map((root, index) => shape.pieceNode(index, root)));
    const root = (entry['pieces root'] = rootOf(layer, shape.pieceHeight));
    if (shape.pieceCount > 1) layers[keyOf(root)] = layer;
  }
  return { info: { 'meta version': 2, 'file tree': tree }, outer: { 'piece layers': layers } };
}

/** Writes a torrent for data that is already hashed. */
export function buildMetainfo(torrent: NewTorrent): Metainfo {
  const v2 = torrent.format === 'v1' ? undefined : v2Fields(torrent);
  return parseMetainfo(
    encode({
      ...trackerFields(torrent.trackers),
      ...v2?.outer,
      comment: torrent.comment,
      'created by': `Boojum ${VERSION}`,
      'creation date': Math.floor(torrent.creationDate.getTime() / 1000),
      'url-list': torrent.webSeeds.length > 0 ? torrent.webSeeds : undefined,
      info: {
        ...(torrent.format === 'v2' ? undefined : v1Fields(torrent)),
        ...v2?.info,
        name: torrent.name,
        'piece length': torrent.geometry.pieceBytes,
        private: torrent.private ? 1 : undefined,
      },
    }),
  );
}
