// Fills a new torrent's record with the state that another client had for it.
import { join } from 'node:path';
import { describeError } from '../../../core/api/index.js';
import type { Adopted, AdoptedData } from '../api/adoption.js';
import { Bitfield } from '../api/bitfield.js';
import { RequestError } from '../api/session.js';
import { isMetainfo, type Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { recount } from '../torrent/open-data.js';
import { layOut, withPaths } from '../torrent/layout.js';
import type { TorrentRecord } from '../torrent/record.js';
import { encodeStamps } from '../torrent/stamps.js';
import { refuse, validDir, validTrackers } from '../torrent/validate.js';
import type { PathOwners } from './path-owners.js';

/** This stamp matches neither a file nor a missing file, so the next check hashes the file. */
const UNKNOWN_STAMP = { size: 0, modifiedAt: -1 };
const ESCAPES = process.platform === 'win32' ? /^\.{0,2}$|[\0\\:]/ : /^\.{0,2}$|\0/;

/** The paths must share one top name. They exist on disk, so our naming rules do not apply. */
function assertValidPaths(paths: readonly string[]): void {
  const files = new Set(paths);
  const [name = ''] = (paths[0] ?? '').split('/');
  if (files.size < paths.length) refuse('two of its files have the same path');
  for (const path of paths) {
    const parts = path.split('/');
    if (parts[0] !== name || parts.some((part) => ESCAPES.test(part)))
      refuse(`${JSON.stringify(path)} is not inside the torrent's folder`);
    for (parts.pop(); parts.length > 0; parts.pop())
      if (files.has(parts.join('/'))) refuse(`${parts.join('/')} is both a file and a folder`);
  }
}

function piecesOf({ pieces }: AdoptedData, { geometry }: Metainfo): Bitfield {
  try {
    return Bitfield.from(pieces, geometry.pieceCount);
  } catch (error) {
    return refuse(`its pieces are ${describeError(error)}`);
  }
}

function place(record: TorrentRecord, metainfo: Metainfo, { location, paths }: AdoptedData): void {
  assertValidPaths(paths);
  Object.assign(record, withPaths(metainfo, record, paths));
  Object.assign(record, { location: validDir(location), placed: true });
}

/** Throws a RequestError if the data would be outside its folder or collide with other data. */
export async function adopt(
  record: TorrentRecord,
  source: Metainfo | Magnet,
  { data, trackers, seedingSeconds = 0, ...past }: Adopted,
  pathOwners: PathOwners,
): Promise<void> {
  const { addedAt = record.addedAt, finishedAt = null, downloaded = 0, uploaded = 0 } = past;
  const figures = { addedAt, finishedAt, downloaded, uploaded, seededMs: seedingSeconds * 1000 };
  if (!Object.values(figures).every((figure) => Number.isFinite(figure ?? 0) && (figure ?? 0) >= 0))
    refuse('its dates and totals must be numbers from 0');
  Object.assign(record, figures);
  if (trackers) record.trackers = validTrackers(trackers);
  if (!data || !isMetainfo(source)) return;

  const { files, geometry } = source;
  if (data.paths.length !== files.length || data.files.length !== files.length)
    refuse(`it needs a path and a state for each of its ${files.length} files`);
  const have = piecesOf(data, source);
  place(record, source, data);
  for (const dir of [record.dir, record.location]) await pathOwners.assertAllowed(dir, record.name);

  // Two torrents may seed one file, but neither may ever have to write to it.
  const shared = await pathOwners.sharedFiles(record, layOut(source, record), record);
  for (const [index, file] of files.entries()) {
    if (!shared.has(index)) continue;
    const pieces = geometry.piecesOf(file);
    const isWhole = have.countIn(pieces) === pieces.end - pieces.first;
    if (isWhole && data.files[index]?.size === file.length && record.location === record.dir)
      continue;
    throw new RequestError(
      'conflict',
      `another torrent has ${join(record.dir, data.paths[index] ?? '')}, and it is not known to ` +
        'be whole for this one; add this one as a new torrent, which checks it',
    );
  }

  record.have = Buffer.from(have.bytes).toString('base64');
  record.stamps = encodeStamps(data.files.map((state) => state ?? UNKNOWN_STAMP));
  record.locationSeen = have.count > 0;
  recount(record, source, have);
  // As after a crash, the data is checked before the torrent is announced.
  record.writing = data.files.includes(null);
  if (record.left === 0 && !record.writing && record.location === record.dir) {
    record.phase = 'finished';
    record.finishedAt ??= addedAt;
  }
}
