// qBittorrent's BT_backup: ID.torrent, and ID.fastresume with libtorrent's keys and its own.
import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ifMissing } from '../../../core/api/index.js';
import { bencode, Bitfield, formatMagnet, readMetainfo } from '../../snark/api/index.js';
import type { FilePriority, Magnet, Metainfo } from '../../snark/api/index.js';
import { findFolder, magnetFrom, positive, spellingsOf, stemsOf } from '../foreign.js';
import type { ForeignData, ForeignTorrent, MapPath, ClientReader } from '../foreign.js';
import { ResumeDict } from './resume-dict.js';
import { readCategoryFolders } from './qbittorrent-folders.js';

const SUFFIX = '.!qB';
const NO_LIMIT = -1;
/** libtorrent's last writes can reach a file a little after it has called the torrent complete. */
const LATE_WRITES_MS = 120_000;

interface Backup {
  dir: string;
  mapPath: MapPath;
  folderOf(category: string): string | undefined;
}

/** Normal priority is 1 in qBittorrent and 4 in libtorrent. 6 and 7 are high and maximum. */
const priorityOf = (level = 1): FilePriority =>
  level === 0 ? 'skip' : level > 4 ? 'high' : 'normal';

function goalOf(value: number | undefined, per = 1): number | null {
  if (value === undefined) return null;
  return value / per === NO_LIMIT ? 0 : (positive(value / per) ?? null);
}

function dataOf(
  resume: ResumeDict,
  metainfo: Metainfo,
  savedAt: number,
): Omit<ForeignData, 'folders'> {
  const pieces = new Bitfield(metainfo.geometry.pieceCount);
  const flags = resume.bytes('pieces');
  const isUnchecked = resume.flag('seed_mode');
  for (let piece = 0; piece < pieces.size; piece++)
    if (isUnchecked || (flags?.[piece] ?? 0) & 1) pieces.add(piece);
  // qBittorrent records no file times, and rewrites its resume file without looking at the files.
  // So a complete torrent's files are trusted only if they have not changed since it completed.
  const completedAt = positive(resume.number('completed_time'), 1000);
  const settledAt = completedAt ?? positive(resume.number('added_time'), 1000) ?? 0;
  const isSettled = pieces.complete || completedAt !== undefined;
  const goodUntil = isSettled ? Math.min(savedAt, settledAt + LATE_WRITES_MS) : savedAt;
  const [names, priorities] = [resume.texts('mapped_files'), resume.list('file_priority')];
  const files = metainfo.files.map((file) => {
    const name = names[file.listed]?.replace(/\.!qB$/, '');
    return {
      // A resume file that was written on Windows has backslashes in its paths.
      paths: name ? [name.replaceAll('\\', '/'), name] : spellingsOf(file),
      priority: priorityOf(bencode.asNumber(priorities[file.listed])),
      goodUntil: isUnchecked ? -Infinity : goodUntil,
    };
  });
  return { metainfo, suffix: SUFFIX, files, pieces };
}

async function readSource(stem: string, resume: ResumeDict): Promise<Metainfo | Magnet> {
  if (existsSync(`${stem}.torrent`)) return readMetainfo(`${stem}.torrent`);
  // A hash that the torrent does not have is all zeros.
  const [infoHash = null, infoHashV2 = null] = ['info-hash', 'info-hash2'].map((key) =>
    resume.bytes(key)?.some(Boolean) ? resume.bytes(key)?.toString('hex') : null,
  );
  if (resume.bytes('pieces')?.length || !(infoHash ?? infoHashV2))
    throw new Error(`${stem}.torrent is missing`);
  const name = resume.text('qBt-name') ?? resume.text('name') ?? null;
  const webSeeds = resume.texts('url-list');
  return magnetFrom(formatMagnet({ infoHash, infoHashV2, name, trackers: [], webSeeds }));
}

async function readTorrent(id: string, backup: Backup): Promise<ForeignTorrent> {
  const stem = join(backup.dir, id);
  const resume = await ResumeDict.read(`${stem}.fastresume`);
  const source = await readSource(stem, resume);
  const ids = [source.infoHash, source.infoHashV2?.slice(0, 40)];
  if ('files' in source && !ids.includes(id.toLowerCase()))
    throw new Error(`${stem}.torrent is another torrent than its name says`);
  const savePath = resume.text('save_path') ?? resume.text('qBt-savePath');
  if (savePath === undefined) throw new Error('it does not say where the data is');
  const { mtimeMs } = await stat(`${stem}.fastresume`);
  const data = 'files' in source ? dataOf(resume, source, mtimeMs) : undefined;
  const category = resume.text('qBt-category');
  const isDone = data?.pieces.complete === true || resume.flag('qBt-seedStatus');
  const target = isDone
    ? savePath
    : (resume.text('qBt-savePath') ?? backup.folderOf(category ?? ''));
  const [location = '', dir = ''] = [savePath, target ?? savePath].map(backup.mapPath);
  const ratio = resume.number('qBt-ratioLimit') ?? Number(resume.text('qBt-ratioLimit')) * 1000;
  return {
    source,
    options: {
      dir,
      // qBittorrent's queue also sets `paused`, but on torrents that are `auto_managed`.
      paused: resume.flag('paused') && !resume.flag('auto_managed'),
      labels: [category ?? '', ...resume.texts('qBt-tags')],
      inOrder: resume.flag('sequential_download'),
      superSeed: resume.flag('super_seeding'),
      upLimit: positive(resume.number('upload_rate_limit')),
      downLimit: positive(resume.number('download_rate_limit')),
      seedRatio: goalOf(ratio, 1000),
      seedMinutes: goalOf(resume.number('qBt-seedingTimeLimit')),
      seedIdleMinutes: goalOf(resume.number('qBt-inactiveSeedingTimeLimit')),
    },
    past: {
      addedAt: positive(resume.number('added_time'), 1000),
      finishedAt: positive(resume.number('completed_time'), 1000),
      downloaded: positive(resume.number('total_downloaded')),
      uploaded: positive(resume.number('total_uploaded')),
      seedingSeconds: positive(resume.number('seeding_time')),
      trackers: resume.tiers('trackers'),
    },
    data: data && { ...data, folders: [location, dir], partFile: `.${id}.parts` },
  };
}

export const readQbittorrent: ClientReader = async (given, mapPath) => {
  const parents = ['', 'data', 'qBittorrent', 'qBittorrent/data'].map((path) => join(given, path));
  const found = await findFolder(
    [given, ...parents.map((parent) => join(parent, 'BT_backup'))],
    (names, dir) => basename(dir) === 'BT_backup' || stemsOf(names, '.fastresume').length > 0,
  );
  const { dir, names } = found ?? { dir: given, names: [] };
  const ids = new Set([...stemsOf(names, '.fastresume'), ...stemsOf(names, '.torrent')]);
  const databases = [join(dir, '..'), ...parents].map((parent) => join(parent, 'torrents.db'));
  const database = ids.size === 0 ? databases.find(existsSync) : undefined;
  if (database) {
    throw new Error(
      `qBittorrent keeps its torrents in ${database}; in its advanced options, set "Resume data ` +
        'storage type" to "Fastresume files", start and stop it once, and import again',
    );
  }
  if (!found) {
    throw new Error(
      `${given} has no BT_backup; give qBittorrent's data folder, such as ~/.local/share/qBittorrent`,
    );
  }
  const backup = { dir, mapPath, folderOf: await readCategoryFolders(dir) };
  const queue = (await readFile(join(dir, 'queue'), 'latin1').catch(ifMissing))?.split(/\s+/) ?? [];
  return [...new Set([...queue.filter((id) => ids.has(id)), ...ids])].map((id) => ({
    origin: join(dir, `${id}.fastresume`),
    read: () => readTorrent(id, backup),
  }));
};
