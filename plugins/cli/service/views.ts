// Formats the API's responses for a terminal.
import { formatBytes, formatDuration } from '../../../core/api/index.js';
import { formatOption, optionIn } from '../../console/api/index.js';
import { IP_NETWORK } from '../../snark/api/index.js';
import type { FileStatus, NetworkStatus, PeerStatus, SourceStatus } from '../../snark/api/index.js';
import type { TorrentOption, TorrentStatus } from '../../snark/api/index.js';
import { print, type Column } from '../output.js';
import { percent } from '../progress-line.js';

export const rate = (bytes: number): string => `${formatBytes(Math.round(bytes))}/s`;
export const limit = (bytes: number): string => (bytes > 0 ? rate(bytes) : 'none');
export const duration = (seconds: number): string => formatDuration(seconds * 1000);
export const date = (time: number | null): string | null =>
  time === null ? null : new Date(time).toISOString().replace(/T(.{8}).*/, ' $1 UTC');

const rateIfAny = (bytes: number): string => (bytes > 0 ? rate(bytes) : '-');
const shortId = ({ infoHash }: TorrentStatus): string => infoHash.slice(0, 8);

export function goal(value: number | null, unit = ''): string {
  if (value === null) return 'default';
  return value === 0 ? 'never' : `${value}${unit}`;
}

export function stateOf({ state, activity }: TorrentStatus): string {
  return activity ? `${activity.kind} ${percent(activity.progress)}` : state;
}

/** Makes a function that prints a line such as "paused 0123abcd NAME". */
export const printDone =
  (what: string) =>
  (status: TorrentStatus): void =>
    print(`${what} ${shortId(status)} ${status.name}`);

export function optionFields(
  status: TorrentStatus,
  options: readonly TorrentOption[],
): [string, string][] {
  const lines = new Map<string, string[]>();
  for (const option of options) {
    const { line = option.label, prefix, unit } = option.printed ?? {};
    const value = optionIn(status, option);
    const words = [prefix, formatOption(option, value) || 'none', value && unit];
    lines.set(line, [...(lines.get(line) ?? []), words.filter(Boolean).join(' ')]);
  }
  return [...lines].map(([line, values]) => [line, values.join(', ')]);
}

/** A line for each network that has something to tell, which a working internet has not. */
export function networkLines(networks: readonly NetworkStatus[]): string[] {
  return networks
    .filter(({ overlay, state }) => (overlay ? state !== 'idle' : state === 'down'))
    .map(({ network, state, message, host }) =>
      [`${network} is ${state}`, message, host && `we are ${host}`].filter(Boolean).join('; '),
    );
}

const TORRENT_COLUMNS: Column<TorrentStatus>[] = [
  ['ID', shortId],
  ['STATE', stateOf],
  ['DONE', ({ progress }) => percent(progress), 'right'],
  ['SIZE', ({ length }) => (length > 0 ? formatBytes(length) : '-'), 'right'],
  ['DOWN', ({ downloadRate }) => rateIfAny(downloadRate), 'right'],
  ['UP', ({ uploadRate }) => rateIfAny(uploadRate), 'right'],
  ['LEFT', ({ secondsLeft }) => (secondsLeft ? duration(secondsLeft) : '-'), 'right'],
  ['PEERS', ({ peers }) => peers, 'right'],
  ['RATIO', ({ ratio }) => ratio.toFixed(2), 'right'],
  ['NAME', ({ name, labels }) => (labels.length > 0 ? `${name}  [${labels.join(', ')}]` : name)],
];

/** The network is shown once any torrent is off the ordinary one. */
export function torrentColumns(torrents: readonly TorrentStatus[]): Column<TorrentStatus>[] {
  if (torrents.every(({ network }) => network === IP_NETWORK)) return TORRENT_COLUMNS;
  return TORRENT_COLUMNS.toSpliced(-1, 0, ['NET', ({ network }) => network]);
}

export const FILE_COLUMNS: Column<FileStatus>[] = [
  ['FILE', ({ index }) => index, 'right'],
  ['PRIORITY', ({ priority }) => priority],
  ['DONE', ({ length, remaining }) => percent(length > 0 ? 1 - remaining / length : 1), 'right'],
  ['SIZE', ({ length }) => formatBytes(length), 'right'],
  ['PLAYABLE', ({ previewable }) => formatBytes(previewable), 'right'],
  ['PATH', ({ path }) => path],
];

export const PEER_COLUMNS: Column<PeerStatus>[] = [
  ['PEER', ({ address }) => address],
  ['HAS', ({ progress }) => percent(progress), 'right'],
  [
    'DOWN',
    (peer) => (peer.interesting && peer.chokesUs ? 'choked' : rateIfAny(peer.downloadRate)),
    'right',
  ],
  [
    'UP',
    (peer) => (peer.interested && peer.choked ? 'choked' : rateIfAny(peer.uploadRate)),
    'right',
  ],
  ['FROM', ({ source }) => source],
  ['CLIENT', ({ client }) => client],
];

export const SOURCE_COLUMNS: Column<SourceStatus>[] = [
  ['SOURCE', ({ name }) => name],
  ['STATE', ({ state }) => state],
  ['PEERS', ({ peers }) => peers, 'right'],
  ['SEEDERS', ({ seeders }) => seeders ?? '-', 'right'],
  ['NEXT', ({ nextInMs }) => (nextInMs === null ? '-' : formatDuration(nextInMs)), 'right'],
  ['MESSAGE', ({ message }) => message ?? ''],
];
