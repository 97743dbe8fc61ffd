import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import {
  decodeLegacyText,
  failure,
  formatBytes,
  plural,
  readFileLimited,
} from '../../../core/api/index.js';
import { asNumber, BencodeError, encode, Span, type Encodable } from './bencode/index.js';
import { readFileList, type FileList, type TextReader } from './file-list.js';
import { checkSameFiles, readFileTree, readPieceLayers } from './file-tree.js';
import { AlignedGeometry, BLOCK_BYTES, Geometry } from './geometry.js';
import { METAINFO_LIMITS as LIMITS, overLimit } from './limits.js';
import { SHA1_BYTES, type Metainfo, type TorrentFile } from './metainfo.js';
import { placeFiles, safeName } from './safe-names.js';
import { readNodes, readOverlayUrl, readTrackers, readWebSeeds, trackerFields } from './urls.js';

type SpanFields = Map<string, Span>;

/** Only small parts are ever decoded: one file's entry at most. */
const BENCODE = { lenient: true, maxValues: 10_000 };
const LATEST_DATE_SECONDS = 1e11;

const integer = (span: Span | undefined): number | undefined =>
  span?.type === 'integer' ? asNumber(span.decode()) : undefined;

function readRoot(bytes: Buffer): Span {
  if (bytes.length === 0) throw new Error('it is empty');
  if (bytes.length > LIMITS.bytes) throw overLimit('it is too large', formatBytes(LIMITS.bytes));
  const opening = bytes.toString('utf8', 0, 256).trimStart();
  if (opening.startsWith('<')) throw new Error('it is an HTML page, perhaps a login or error page');
  if (opening.startsWith('magnet:')) throw new Error('it holds a magnet link');
  try {
    const root = Span.of(bytes, BENCODE);
    if (root.type === 'dict') return root;
  } catch (error) {
    const cutShort = error instanceof BencodeError && error.truncated;
    throw failure(cutShort ? 'it is cut short' : 'it is not bencoded', error);
  }
  throw new Error('it is not a dictionary');
}

function readFormat(info: SpanFields): Metainfo['format'] {
  const version = integer(info.get('meta version')) ?? 1;
  if (version > 2) throw new Error(`it has meta version ${version}, which is newer than Boojum`);
  if (version < 2) return 'v1';
  return ['pieces', 'files', 'length'].some((key) => info.has(key)) ? 'hybrid' : 'v2';
}

function readPieceBytes(info: SpanFields, format: Metainfo['format']): number {
  const bytes = integer(info.get('piece length'));
  if (bytes === undefined || bytes <= 0) throw new Error('its piece length is missing or invalid');
  if (bytes > LIMITS.pieceBytes) {
    throw overLimit(`its pieces are ${formatBytes(bytes)}`, formatBytes(LIMITS.pieceBytes));
  }
  if (format !== 'v1' && (bytes < BLOCK_BYTES || (bytes & (bytes - 1)) !== 0)) {
    throw new Error(`its piece length is ${bytes}, but v2 needs a power of two from 16 KiB`);
  }
  return bytes;
}

function readGeometry(
  { files, totalBytes }: FileList,
  pieceBytes: number,
  aligned: boolean,
): Geometry {
  if (files.length === 0) throw new Error('it has no files');
  if (totalBytes === 0) throw new Error('all its files are empty');
  const geometry = aligned
    ? new AlignedGeometry(totalBytes, pieceBytes, files)
    : new Geometry(totalBytes, pieceBytes);
  if (geometry.pieceCount > LIMITS.pieces) {
    throw overLimit(`it has ${plural(geometry.pieceCount, 'piece')}`, LIMITS.pieces);
  }
  return geometry;
}

function readPieceHashes(info: SpanFields, { pieceCount }: Geometry): Buffer {
  const hashes = info.get('pieces')?.content;
  if (!hashes) throw new Error('its piece hashes are missing');
  if (hashes.length === pieceCount * SHA1_BYTES) return hashes;
  throw new Error(
    `it has ${hashes.length} bytes of hashes for ${plural(pieceCount, 'piece')}, ` +
      `which need ${pieceCount * SHA1_BYTES}`,
  );
}

function readText(fields: SpanFields, key: string, text: TextReader): string | null {
  const bytes = fields.get(`${key}.utf-8`)?.content ?? fields.get(key)?.content;
  return bytes ? text(bytes) : null;
}

function readDate(root: SpanFields): Date | null {
  const stamp = integer(root.get('creation date')) ?? 0;
  // Some programs write milliseconds.
  const seconds = stamp > LATEST_DATE_SECONDS ? stamp / 1000 : stamp;
  return seconds > 0 && seconds <= LATEST_DATE_SECONDS ? new Date(seconds * 1000) : null;
}

function nameFiles({ files }: FileList, name: string): TorrentFile[] {
  const places = placeFiles(files.map(({ parts }) => [name, ...parts]));
  return files.map(({ parts, listed, length, offset, link, target, executable }, index) => {
    const { path = '', originalPath } = places[index] ?? {};
    const file = { path, listed, parts, length, offset, link, executable };
    // Spreading is slow, and few files need it.
    if (!target && originalPath === undefined) return file;
    return { ...file, ...(target && { target }), ...places[index] };
  });
}

/** Reads a v1, v2 or hybrid torrent. An error says in a few words what is wrong with it. */
export function parseMetainfo(bytes: Buffer): Metainfo {
  const root = readRoot(bytes).fields();
  const infoSpan = root.get('info');
  if (infoSpan?.type !== 'dict') throw new Error('it has no info dictionary');
  const info = infoSpan.fields();
  const format = readFormat(info);
  const pieceBytes = readPieceBytes(info, format);
  const codePage = root.get('encoding')?.content?.toString('latin1', 0, 40);
  let guessedNames = false;
  const text: TextReader = (name) => {
    guessedNames ||= !isUtf8(name);
    return decodeLegacyText(name, codePage);
  };
  const digest = (algorithm: string): string =>
    createHash(algorithm).update(infoSpan.bytes).digest('hex');
  const infoHash = format === 'v2' ? null : digest('sha1');
  const infoHashV2 = format === 'v1' ? null : digest('sha256');
  const givenName = readText(info, 'name', text);
  if (givenName === null) throw new Error('it has no name');
  let name = givenName || (infoHash ?? infoHashV2 ?? '');

  const tree = format === 'v1' ? undefined : readFileTree(info.get('file tree'), pieceBytes, text);
  const fileList = format === 'v2' && tree ? tree : readFileList(info, text);
  const geometry = readGeometry(fileList, pieceBytes, tree !== undefined);
  if (tree && fileList !== tree) checkSameFiles(fileList, tree, name, pieceBytes);
  const layers =
    tree && readPieceLayers(root.get('piece layers'), tree, pieceBytes, format === 'hybrid');
  // In v2 a lone file at the top of the tree makes a single-file torrent.
  const [first, second] = fileList.files;
  if (format === 'v2' && !second && first?.parts.length === 1) name = first.parts.pop() ?? name;

  return {
    format,
    name: safeName(name),
    originalName: name,
    guessedNames,
    infoHash,
    infoHashV2,
    geometry,
    pieceHashes: format === 'v2' ? Buffer.alloc(0) : readPieceHashes(info, geometry),
    layers: layers ?? null,
    length: fileList.files.reduce((sum, file) => sum + file.length, 0),
    files: nameFiles(fileList, name),
    private: (integer(info.get('private')) ?? 0) !== 0,
    trackers: readTrackers(root),
    webSeeds: readWebSeeds(root),
    nodes: readNodes(root),
    comment: readText(root, 'comment', text),
    createdBy: readText(root, 'created by', text),
    creationDate: readDate(root),
    infoBytes: infoSpan.bytes,
    bytes,
  };
}

/** The first URL or host of an overlay such as I2P in a .torrent that has already been parsed. */
export const findOverlayUrl = (bytes: Buffer): string | undefined =>
  readOverlayUrl(readRoot(bytes).fields());

/** As `parseMetainfo`, with errors that name where the bytes came from. */
export function parseMetainfoFrom(origin: string, bytes: Buffer): Metainfo {
  try {
    return parseMetainfo(bytes);
  } catch (error) {
    throw failure(`${origin} is not a usable torrent`, error);
  }
}

export async function readMetainfo(path: string): Promise<Metainfo> {
  return parseMetainfoFrom(path, await readFileLimited(path, LIMITS.bytes));
}

/** The .torrent with some keys replaced. The others keep their bytes, so the info-hash stays. */
function rewrite({ bytes }: Metainfo, changes: Record<string, Encodable | undefined>): Buffer {
  return encode({ ...Object.fromEntries(Span.of(bytes, BENCODE).fields()), ...changes });
}

export function withTrackers(metainfo: Metainfo, tiers: readonly (readonly string[])[]): Metainfo {
  return parseMetainfo(rewrite(metainfo, trackerFields(tiers)));
}

/** The same torrent, with the piece layers learned so far written into its `bytes`. */
export function withLearnedLayers(metainfo: Metainfo): Metainfo {
  return { ...metainfo, bytes: rewrite(metainfo, { 'piece layers': metainfo.layers?.toDict() }) };
}
