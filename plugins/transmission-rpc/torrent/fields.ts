// Every field of torrent-get. Only those under `files` and `pieces` load an idle torrent.
import { dirname, join } from 'node:path';
import type { TorrentDetails, TorrentState } from 'boojum/api';
import { fraction, unixTime } from '../units.js';
import { describeFile, describeFileState } from './files.js';
import { LIMIT_FIELDS } from './limits.js';
import { countSources, describePeer, getsFromUs, isWebSeed, sendsToUs } from './peers.js';
import { describeTrackers, describeTrackerStates, formatTrackerList } from './trackers.js';
import type { TorrentView } from './view.js';

/** Computes one field's value, or a promise of it. */
export type Field = (view: TorrentView) => unknown;

const STATUS: Record<TorrentState, number> = {
  paused: 0,
  missing: 0,
  error: 0,
  checking: 2,
  queued: 3,
  metadata: 4,
  downloading: 4,
  seeding: 6,
};
const QUEUED_TO_SEED = 5;
const ERROR = { none: 0, tracker: 2, local: 3 };
const NOT_AVAILABLE = -1;
const UNKNOWN = -2;

const isFetching = ({ status }: TorrentView): boolean =>
  STATUS[status.state] === STATUS.downloading;

/** Sonarr skips torrents with errors, so a tracker's error shows only if it stops a download. */
function errorOf(view: TorrentView): [code: number, message: string] {
  if (view.status.error !== null) return [ERROR.local, view.status.error];
  const code = isFetching(view) ? view.why.code : undefined;
  if (code === 'network-down') return [ERROR.local, view.why.reason];
  return code === 'tracker-failed' ? [ERROR.tracker, view.why.reason] : [ERROR.none, ''];
}

/** A complete torrent reports where its data really is, because the final move can fail. */
function downloadDir({ status: { state, dir, path }, isComplete }: TorrentView): string {
  return isComplete && state !== 'downloading' ? dirname(path) : dir;
}

/** Includes the bytes that are already verified in skipped files. */
const sizeWhenDone = ({ status, counts }: TorrentView): number =>
  Math.min(status.length, counts.verified + status.left);

function etaIdle({ status, counts, snapshot }: TorrentView): number {
  const minutes =
    status.seedIdleMinutes ??
    snapshot.labelGoal(status.labels, 'seedIdleMinutes') ??
    snapshot.seedIdleMinutes;
  if (status.state !== 'seeding' || minutes === 0) return NOT_AVAILABLE;
  return Math.max(0, Math.round(minutes * 60) - counts.idleSeconds);
}

/** For each piece, how many peers have it, or -1 if we do. */
async function availability(view: TorrentView): Promise<number[]> {
  const { have, availability } = await view.pieces();
  const isHeld = (piece: number): boolean => ((have[piece >> 3] ?? 0) & (0x80 >> (piece & 7))) > 0;
  return Array.from(availability, (copies, piece) => (isHeld(piece) ? -1 : copies));
}

async function desiredAvailable(view: TorrentView): Promise<number> {
  const { status, connections } = view;
  if (status.left === 0 || connections.length === 0) return 0;
  if (connections.some(({ progress }) => progress === 1)) return status.left;
  const pieces = (await availability(view)).filter((copies) => copies > 0).length;
  return Math.min(status.left, pieces * ((await view.details())?.pieceLength ?? 0));
}

const detail =
  (read: (details: Partial<TorrentDetails>) => unknown): Field =>
  async (view) =>
    read((await view.details()) ?? {});

const fileStates = async (view: TorrentView) =>
  (await view.files()).map((file) => describeFileState(file, view.entry.spare));

const identity: Record<string, Field> = {
  id: ({ entry }) => entry.id,
  hashString: ({ status }) => status.infoHash,
  name: ({ status }) => status.name,
  downloadDir,
  labels: ({ status }) => status.labels,
  isPrivate: ({ status }) => status.private,
  'file-count': ({ counts }) => counts.files,
  torrentFile: ({ status, snapshot }) =>
    join(snapshot.home, 'torrents', `${status.infoHash}.torrent`),
  comment: detail(({ comment }) => comment ?? ''),
  creator: detail(({ createdBy }) => createdBy ?? ''),
  dateCreated: detail(({ createdAt = null }) => unixTime(createdAt)),
  magnetLink: detail(({ magnet = '' }) => magnet),
  pieceCount: detail(({ pieceCount = 0 }) => pieceCount),
  pieceSize: detail(({ pieceLength = 0 }) => pieceLength),
  webseeds: detail(({ webSeeds = [] }) => webSeeds),
};

const state: Record<string, Field> = {
  status: ({ status, isComplete }) =>
    status.state === 'queued' && isComplete ? QUEUED_TO_SEED : STATUS[status.state],
  error: (view) => errorOf(view)[0],
  errorString: (view) => errorOf(view)[1],
  isFinished: (view) => view.status.state === 'paused' && view.why.code === 'goal-reached',
  isStalled: ({ status, counts, snapshot }) =>
    STATUS[status.state] >= STATUS.downloading && counts.idleSeconds >= snapshot.stalledSeconds,
  queuePosition: ({ status }) => status.queuePosition,
  recheckProgress: ({ status: { activity } }) =>
    activity?.kind === 'checking' ? fraction(activity.progress) : 0,
};

const amounts: Record<string, Field> = {
  totalSize: ({ status }) => status.length,
  sizeWhenDone,
  leftUntilDone: ({ status }) => status.left,
  haveValid: ({ counts }) => counts.verified,
  haveUnchecked: () => 0,
  corruptEver: () => 0,
  desiredAvailable,
  percentDone: (view) =>
    view.counts.files > 0 ? fraction(1 - view.status.left / Math.max(1, sizeWhenDone(view))) : 0,
  percentComplete: ({ status, counts }) => fraction(counts.verified / Math.max(1, status.length)),
  metadataPercentComplete: ({ counts }) => Number(counts.files > 0),
  downloadedEver: ({ status }) => status.downloaded,
  uploadedEver: ({ status }) => status.uploaded,
  uploadRatio: ({ status, counts }) =>
    status.downloaded + counts.verified > 0 ? fraction(status.ratio) : NOT_AVAILABLE,
  rateDownload: ({ status }) => status.downloadRate,
  rateUpload: ({ status }) => status.uploadRate,
};

const times: Record<string, Field> = {
  addedDate: ({ status }) => unixTime(status.addedAt),
  startDate: ({ status }) => unixTime(status.addedAt),
  doneDate: ({ status }) => unixTime(status.finishedAt),
  editDate: () => 0,
  activityDate: ({ status, counts, snapshot }) =>
    unixTime(Math.max(status.addedAt, snapshot.nowMs - counts.idleSeconds * 1000)),
  secondsDownloading: ({ status: { finishedAt, addedAt, downloaded }, snapshot }) =>
    downloaded > 0 ? Math.max(0, unixTime((finishedAt ?? snapshot.nowMs) - addedAt)) : 0,
  secondsSeeding: ({ status }) => status.seedingSeconds,
  eta: (view) => view.status.secondsLeft ?? (isFetching(view) ? UNKNOWN : NOT_AVAILABLE),
  etaIdle,
  manualAnnounceTime: () => 0,
};

const limits: Record<string, Field> = {
  ...Object.fromEntries(
    LIMIT_FIELDS.map((name) => [name, (view: TorrentView) => view.limits[name]]),
  ),
  bandwidthPriority: () => 0,
  honorsSessionLimits: () => true,
  group: ({ status, snapshot }) => snapshot.groupOf(status.labels),
  'peer-limit': ({ snapshot }) => snapshot.peerLimit,
  maxConnectedPeers: ({ snapshot }) => snapshot.peerLimit,
};

const swarm: Record<string, Field> = {
  peers: ({ peers }) => peers.map(describePeer),
  peersFrom: ({ peers }) => countSources(peers),
  peersConnected: ({ peers }) => peers.length,
  peersGettingFromUs: ({ peers }) => peers.filter(getsFromUs).length,
  peersSendingToUs: ({ peers }) => peers.filter(sendsToUs).length,
  webseedsSendingToUs: ({ connections }) => connections.filter(isWebSeed).length,
  trackers: ({ torrent }) => describeTrackers(torrent.trackers),
  trackerList: ({ torrent }) => formatTrackerList(torrent.trackers),
  trackerStats: ({ torrent, snapshot }) => describeTrackerStates(torrent, snapshot.nowMs),
};

const files: Record<string, Field> = {
  files: async (view) => (await view.files()).map(describeFile),
  fileStats: fileStates,
  priorities: async (view) => (await fileStates(view)).map(({ priority }) => priority),
  wanted: async (view) => (await fileStates(view)).map(({ wanted }) => Number(wanted)),
  'primary-mime-type': (view) => view.mediaType(),
};

const pieces: Record<string, Field> = {
  pieces: async (view) => Buffer.from((await view.pieces()).have).toString('base64'),
  availability,
};

export const FIELDS = new Map(
  [identity, state, amounts, times, limits, swarm, files, pieces].flatMap((group) =>
    Object.entries(group),
  ),
);
