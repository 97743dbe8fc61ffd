// Transmission 2, 3 and 4: torrents/STEM.torrent or STEM.magnet, and resume/STEM.resume.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mapLimited, readFileLimited } from '../../../core/api/index.js';
import { bencode, Bitfield, METAINFO_LIMITS, readMetainfo } from '../../snark/api/index.js';
import type { BencodeValue, Geometry, Magnet, Metainfo } from '../../snark/api/index.js';
import { findFolder, magnetFrom, magnetOf, namesIn, positive } from '../foreign.js';
import { spellingsOf, stemsOf, type ForeignFile, type ForeignTorrent } from '../foreign.js';
import type { MapPath, ClientReader } from '../foreign.js';
import { ResumeDict } from './resume-dict.js';

const { asNumber, asText } = bencode;

const BLOCK_BYTES = 16 * 1024;
const LIMIT_MODE = { own: 1, none: 2 };

/**
 * Reads Transmission's bit field, which may be the word `all` or `none`, or lack its trailing zero
 * bytes.
 */
function bitsOf(bytes: Buffer | undefined): (bit: number) => boolean {
  const word = bytes && bytes.length <= 4 ? bytes.toString('latin1') : '';
  if (!bytes || word === 'all' || word === 'none') return () => word === 'all';
  return (bit) => ((bytes[bit >> 3] ?? 0) & (0x80 >> (bit & 7))) !== 0;
}

function piecesOf(progress: ResumeDict, geometry: Geometry): Bitfield {
  const hasBlock = bitsOf(progress.bytes('have') ?? progress.bytes('blocks'));
  // Before version 4, the block was the piece halved until it was small enough.
  let blockBytes = progress.get('time-checked') ? geometry.pieceBytes : BLOCK_BYTES;
  while (blockBytes > BLOCK_BYTES) blockBytes /= 2;
  const pieces = new Bitfield(geometry.pieceCount);
  for (let piece = 0; piece < pieces.size; piece++) {
    const end = geometry.offsetOf(piece) + geometry.sizeOf(piece);
    let block = Math.floor(geometry.offsetOf(piece) / blockBytes);
    while (block * blockBytes < end && hasBlock(block)) block++;
    if (block * blockBytes >= end) pieces.add(piece);
  }
  return pieces;
}

/**
 * Aligns one of Transmission's per-file lists with our files. Its lists include padding files, and
 * in 4.0 they leave out empty files.
 */
function byFile(list: BencodeValue[], { files }: Metainfo): (BencodeValue | undefined)[] {
  if (list.length > (files.at(-1)?.listed ?? 0)) return files.map(({ listed }) => list[listed]);
  let empty = 0;
  return files.map(({ listed, length }) => {
    if (length > 0) return list[listed - empty];
    empty++;
    return undefined;
  });
}

function filesOf(resume: ResumeDict, metainfo: Metainfo): ForeignFile[] {
  const progress = resume.dict('progress');
  const [names, skipped, priorities] = ['files', 'dnd', 'priority'].map((key) =>
    byFile(resume.list(key), metainfo),
  );
  const [checkTimes, fileTimes] = ['time-checked', 'mtimes'].map((key) =>
    byFile(progress.list(key), metainfo),
  );
  const isChecked = bitsOf(progress.bytes('pieces'));
  return metainfo.files.map((file, index) => {
    const { first, end } = metainfo.geometry.piecesOf(file);
    let piece = first;
    while (piece < end && isChecked(piece)) piece++;
    // Up to version 3, a file has one time if all its pieces were checked after its last change.
    // Version 4 notes the file's own time, and which pieces it has checked since.
    const seconds = checkTimes?.[index] ?? (piece === end ? fileTimes?.[index] : undefined);
    const priority = asNumber(priorities?.[index]) ?? 0;
    const renamed = asText(names?.[index]);
    return {
      paths: renamed ? [renamed] : spellingsOf(file),
      priority: skipped?.[index]
        ? 'skip'
        : priority === 0
          ? 'normal'
          : priority > 0
            ? 'high'
            : 'low',
      goodUntil: (asNumber(seconds ?? resume.get('done-date')) ?? -1) * 1000 + 999,
    };
  });
}

function goalOf(limit: ResumeDict, kind: 'ratio' | 'idle'): number | null {
  const mode = limit.number(`${kind}-mode`);
  if (mode !== LIMIT_MODE.own) return mode === LIMIT_MODE.none ? 0 : null;
  return limit.number(`${kind}-limit`) ?? (Number(limit.text(`${kind}-limit`)) || null);
}

const rateOf = (limit: ResumeDict): number | undefined =>
  limit.flag('use-speed-limit') ? positive(limit.number('speed-Bps')) : undefined;

async function readSource(stem: string): Promise<Metainfo | Magnet> {
  const path = `${stem}.torrent`;
  if (!existsSync(path)) {
    if (!existsSync(`${stem}.magnet`)) throw new Error(`${path} is missing`);
    return magnetFrom((await readFileLimited(`${stem}.magnet`, METAINFO_LIMITS.bytes)).toString());
  }
  return readMetainfo(path).catch(async (error: unknown) => {
    // Version 3 keeps a magnet in a .torrent without an info dictionary.
    const fields = await ResumeDict.read(path).catch(() => new ResumeDict());
    const link = fields.dict('magnet-info');
    const infoHash = link.bytes('info_hash')?.toString('hex');
    if (!infoHash) throw error;
    const trackers = fields.tiers('announce-list')?.flat() ?? [fields.text('announce') ?? ''];
    return magnetOf(infoHash, link.text('display-name'), trackers);
  });
}

async function readTorrent(stem: string, path: string, mapPath: MapPath): Promise<ForeignTorrent> {
  const [source, resume] = [await readSource(stem), await ResumeDict.read(path)];
  const destination = resume.text('destination');
  if (destination === undefined) throw new Error(`${path} does not say where the data is`);
  const incomplete = resume.text('incomplete-dir');
  const dir = mapPath(destination);
  return {
    source,
    options: {
      dir,
      paused: resume.flag('paused'),
      labels: resume.texts('labels'),
      inOrder: resume.flag('sequential-download'),
      upLimit: rateOf(resume.dict('speed-limit-up')),
      downLimit: rateOf(resume.dict('speed-limit-down')),
      seedRatio: goalOf(resume.dict('ratio-limit'), 'ratio'),
      seedIdleMinutes: goalOf(resume.dict('idle-limit'), 'idle'),
    },
    past: {
      addedAt: positive(resume.number('added-date'), 1000),
      finishedAt: positive(resume.number('done-date'), 1000),
      downloaded: positive(resume.number('downloaded')),
      uploaded: positive(resume.number('uploaded')),
      seedingSeconds: positive(resume.number('seeding-time-seconds')),
    },
    data:
      'files' in source
        ? {
            metainfo: source,
            folders: incomplete ? [dir, mapPath(incomplete)] : [dir],
            suffix: '.part',
            files: filesOf(resume, source),
            pieces: piecesOf(resume.dict('progress'), source.geometry),
          }
        : undefined,
  };
}

export const readTransmission: ClientReader = async (given, mapPath) => {
  const below = ['', 'transmission-daemon', '.config/transmission-daemon', 'transmission', 'info'];
  const found = await findFolder(
    below.map((path) => join(given, path)),
    (names) => ['torrents', 'resume'].every((each) => names.some((n) => n.toLowerCase() === each)),
  );
  if (!found) {
    throw new Error(
      `${given} has no torrents/ and resume/; give Transmission's config folder, such as ` +
        '~/.config/transmission or /var/lib/transmission-daemon/info',
    );
  }
  // The Mac client spells them with capitals.
  const [torrents = '', resumes = ''] = ['torrents', 'resume'].map((each) =>
    join(found.dir, found.names.find((name) => name.toLowerCase() === each) ?? ''),
  );
  const names = (await namesIn(torrents)) ?? [];
  const stems = new Set([
    ...stemsOf(names, '.torrent'),
    ...stemsOf(names, '.magnet'),
    ...stemsOf((await namesIn(resumes)) ?? [], '.resume'),
  ]);
  const entries = await mapLimited(stems, 8, async (stem) => {
    const origin = join(resumes, `${stem}.resume`);
    const addedAt =
      (await ResumeDict.read(origin).catch(() => undefined))?.number('added-date') ?? 0;
    return { origin, addedAt, read: () => readTorrent(join(torrents, stem), origin, mapPath) };
  });
  return entries.sort((a, b) => a.addedAt - b.addedAt);
};
