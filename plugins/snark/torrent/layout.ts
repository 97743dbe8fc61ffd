// Works out a torrent's paths and piece priorities from its metainfo and the user's choices.
import { RequestError } from '../api/session.js';
import { FILE_PRIORITIES, type FilePriority } from '../api/status.js';
import {
  swarmHashes,
  type InfoHashes,
  type Metainfo,
  type TorrentFile,
} from '../metainfo/metainfo.js';
import { foldName, safeName } from '../metainfo/safe-names.js';
import { SKIPPED } from '../swarm/piece-map.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';

const NORMAL = String(FILE_PRIORITIES.indexOf('normal'));

/** A file's path inside the torrent's folder. It is empty for a single-file torrent. */
const belowName = ({ path }: TorrentFile): string => path.replace(/^[^/]*\/?/, '');

/** The metainfo with the paths that its files have on disk. */
export function layOut(metainfo: Metainfo, { name, paths }: Placement): Metainfo {
  if (name === metainfo.name && Object.keys(paths).length === 0) return metainfo;
  const files = metainfo.files.map((file, index) => {
    const below = paths[index] ?? belowName(file);
    const path = below === '' ? name : `${name}/${below}`;
    return path === file.path ? file : { ...file, path, originalPath: undefined };
  });
  return { ...metainfo, name, files };
}

/** The placement that gives the files the `wanted` paths. All must start with the same name. */
export function withPaths(metainfo: Metainfo, at: Placement, wanted: readonly string[]): Placement {
  const [name = at.name] = (wanted[0] ?? '').split('/');
  const paths = { ...at.paths };
  layOut(metainfo, { ...at, name }).files.forEach(({ path }, index) => {
    const other = wanted[index] ?? path;
    if (other !== path) paths[index] = other.slice(name.length + 1);
  });
  return { ...placementOf(at), name, paths };
}

export function adoptHashes(record: TorrentRecord, hashes: InfoHashes): void {
  if (hashes.infoHashV2 === null) return;
  record.infoHashV2 = hashes.infoHashV2;
  record.otherHash = swarmHashes(hashes).find((hash) => hash !== record.infoHash);
}

/** Copies into the record what an idle torrent needs to know of its metainfo. */
export function adoptMetainfo(record: TorrentRecord, metainfo: Metainfo): void {
  const { files, length, geometry } = metainfo;
  const select = record.magnet?.select;
  if (record.magnet && select) {
    const isChosen = ({ listed }: TorrentFile): boolean =>
      select.some(([first, last]) => listed >= first && listed <= last);
    if (files.some(isChosen))
      record.priorities = encodePriorities(
        files.map((file) => (isChosen(file) ? 'normal' : 'skip')),
      );
    record.magnet.select = null;
  }
  if (!record.placed) record.name = metainfo.name;
  // Altered paths are saved, so that a version with other naming rules still finds the files.
  files.forEach((file, index) => {
    const below = belowName(file);
    const isGuessed = metainfo.guessedNames && Buffer.byteLength(below) > below.length;
    const isAltered = isGuessed || below !== file.parts.join('/');
    if (isAltered && !(index in record.paths)) record.paths[index] = below;
  });
  adoptHashes(record, metainfo);
  record.fileCount = files.length;
  record.length = length;
  record.private = metainfo.private;
  record.wanted = record.left = record.lacking = metainfo.layers ? length : geometry.totalBytes;
}

/** The placement after the file or folder at `path` is given a new name. */
export function renamed(
  laidOut: Metainfo,
  from: Placement,
  name: string,
  path = from.name,
): Placement {
  if (safeName(name) !== name) {
    throw new RequestError('invalid', `"${name}" cannot be a file's name; "${safeName(name)}" can`);
  }
  const old = path.replace(/\/+$/, '');
  if (old === from.name) return { ...from, name };
  const fresh = old.replace(/[^/]*$/, () => name);
  const isUnder = (inner: string, outer: string): boolean =>
    inner === outer || inner.startsWith(`${outer}/`);
  const paths = { ...from.paths };
  let found = false;
  for (const [index, file] of laidOut.files.entries()) {
    if (isUnder(file.path, old)) {
      found = true;
      paths[index] = (fresh + file.path.slice(old.length)).slice(from.name.length + 1);
    } else if (isUnder(foldName(file.path), foldName(fresh))) {
      throw new RequestError('conflict', `the torrent already has ${fresh}`);
    }
  }
  if (!found) throw new RequestError('not-found', `the torrent has no file or folder ${path}`);
  return { ...from, paths };
}

export function priorityOf(priorities: string, index: number): FilePriority {
  return FILE_PRIORITIES[Number(priorities[index] ?? NORMAL)] ?? 'normal';
}

export function encodePriorities(priorities: readonly FilePriority[]): string {
  const digits = priorities.map((priority) => FILE_PRIORITIES.indexOf(priority));
  if (digits.includes(-1))
    throw new RequestError('invalid', `a priority is one of ${FILE_PRIORITIES.join(', ')}`);
  return digits.slice(0, digits.findLastIndex((digit) => String(digit) !== NORMAL) + 1).join('');
}

export function skippedFiles(priorities: string): Set<number> {
  return new Set(
    Array.from(priorities).flatMap((_, index) =>
      priorityOf(priorities, index) === 'skip' ? index : [],
    ),
  );
}

/** A piece has the highest priority of the files that it touches. */
export function piecePriorities({ files, geometry }: Metainfo, priorities: string): Int8Array {
  const pieces = new Int8Array(geometry.pieceCount).fill(SKIPPED);
  files.forEach((file, index) => {
    const priority = Number(priorities[index] ?? NORMAL) + SKIPPED;
    const { first, end } = geometry.piecesOf(file);
    for (let piece = first; piece < end; piece++)
      pieces[piece] = Math.max(pieces[piece] ?? SKIPPED, priority);
  });
  // A piece that holds only padding is in no file, but a seed must have it too.
  return priorities.includes('0') ? pieces : pieces.map((priority) => Math.max(priority, 0));
}
