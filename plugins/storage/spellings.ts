// Finds data that another client saved under its own spelling of a name. Clients replace or drop
// the characters that Windows refuses, macOS decomposes accents, and long names are cut in
// different places. A file with a similar name is used only if one of its pieces has the right
// hash.
import { join } from 'node:path';
import { Bitfield, type Storage, type StorageRequest } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import { FolderListings } from './listings.js';

/**
 * The characters that clients replace, and those that clients, Samba or rclone put in their place.
 */
const UNRELIABLE = /[\p{Cc}\p{Cf}\p{Co}\s<>:"/\\|?*_.\ufffd-]/gu;
/** A name this long may have been cut, so only its start and its extension are compared. */
const LONG_NAME = { bytes: 200, comparedLength: 48 };

/** A key that is equal for the different spellings that clients give to one name. */
export function spellingKey(name: string): string {
  const key = name.normalize('NFKC').toUpperCase().replace(UNRELIABLE, '');
  if (Buffer.byteLength(name) < LONG_NAME.bytes) return key;
  return `${key.slice(0, LONG_NAME.comparedLength)}/${/\.\w{1,15}$/.exec(name)?.[0] ?? ''}`;
}

/** For each path, a similarly spelled path that exists on disk, or else the path itself. */
async function findSimilarPaths(dir: string, paths: readonly string[]): Promise<string[]> {
  const listings = new FolderListings();
  const own = new Set(paths.flatMap(prefixesOf));
  const found = new Map<string, string>();
  const otherNames = new Map<string, Map<string, string[]>>();

  /** The names in a folder on disk that are not the torrent's own, by their key. */
  async function otherNamesIn(folder: string, ownFolder: string): Promise<Map<string, string[]>> {
    const known = otherNames.get(folder);
    if (known) return known;
    const byKey = new Map<string, string[]>();
    for (const name of await listings.of(join(dir, folder))) {
      if (own.has(ownFolder + name)) continue;
      const key = spellingKey(name);
      byKey.set(key, [...(byKey.get(key) ?? []), name]);
    }
    otherNames.set(folder, byKey);
    return byKey;
  }

  for (const path of own) {
    const ownFolder = path.slice(0, path.lastIndexOf('/') + 1);
    const name = path.slice(ownFolder.length);
    const folder = ownFolder && `${found.get(ownFolder.slice(0, -1)) ?? ''}/`;
    const exact = join(dir, folder, name);
    // The download folder holds unrelated files, so it is not searched for a plain ASCII name.
    const needsNoSearch = folder
      ? await listings.has(exact)
      : /^[a-z\d .()[\]-]{1,199}$/i.test(name) || (await exists(exact));
    const similar = needsNoSearch
      ? []
      : (await otherNamesIn(folder, ownFolder)).get(spellingKey(name));
    found.set(path, folder + (similar?.shift() ?? name));
  }
  return paths.map((path) => found.get(path) ?? path);
}

/** `a`, `a/b` and `a/b/c` for `a/b/c`. */
function prefixesOf(path: string): string[] {
  let prefix = '';
  return path.split('/').map((name, depth) => (prefix += depth > 0 ? `/${name}` : name));
}

/** The candidates, by index, that hold a good piece. Three pieces of each are tried before all are. */
async function withGoodPiece(
  storage: Storage,
  { files, geometry }: StorageRequest['metainfo'],
  candidates: number[],
  signal: AbortSignal | undefined,
): Promise<number[]> {
  const ranges = files.map((file) => geometry.piecesOf(file));
  const good = new Bitfield(geometry.pieceCount);
  const hasGoodPiece = (index: number): boolean =>
    !!ranges[index] && good.countIn(ranges[index]) > 0;
  for (const isSample of [true, false]) {
    const pieces = new Bitfield(geometry.pieceCount);
    for (const index of candidates.filter((each) => !hasGoodPiece(each))) {
      const { first = 0, end = 0 } = ranges[index] ?? {};
      const step = isSample ? Math.ceil((end - first) / 3) : 1;
      for (let piece = first; piece < end; piece += step) pieces.add(piece);
    }
    if (pieces.count > 0) (await storage.check({ pieces, signal })).forEach((at) => good.add(at));
  }
  return candidates.filter(hasGoodPiece);
}

/** Each file's path: where its data lies, or else its own name in the folder that the data is in. */
export async function findSpellings(
  request: StorageRequest,
  open: (request: StorageRequest) => Promise<Storage>,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const { metainfo } = request;
  const paths = metainfo.files.map(({ path }) => path);
  const similar = await findSimilarPaths(request.dir, paths);
  const candidates = similar.flatMap((path, index) => (path === paths[index] ? [] : index));
  if (candidates.length === 0) return paths;

  const files = metainfo.files.map((file, index) => ({
    ...file,
    path: similar[index] ?? file.path,
    originalPath: undefined,
  }));
  const storage = await open({ ...request, metainfo: { ...metainfo, files } });
  const confirmed = await withGoodPiece(storage, metainfo, candidates, signal).finally(() =>
    storage.close(),
  );

  const spellings = new Map<string, string>();
  for (const index of confirmed) {
    const names = similar[index]?.split('/') ?? [];
    prefixesOf(paths[index] ?? '').forEach((path, depth) =>
      spellings.set(path, names[depth] ?? ''),
    );
  }
  return paths.map((path) => {
    const names = path.split('/');
    return prefixesOf(path)
      .map((prefix, depth) => spellings.get(prefix) ?? names[depth])
      .join('/');
  });
}
