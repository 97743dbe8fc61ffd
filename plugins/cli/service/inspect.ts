// The commands that print the state of the service and its torrents, and change nothing.
import { formatBytes, formatCount, plural, writeFileAtomic } from '../../../core/api/index.js';
import type { SessionStats } from '../../snark/api/index.js';
import { displayUrl } from '../../net/api/index.js';
import { networksOf } from '../../snark/api/index.js';
import type {
  LabelStatus,
  NetworkStatus,
  PeerStatus,
  SourceStatus,
} from '../../snark/api/index.js';
import type { TorrentDetails, TorrentOption, TorrentStatus, Why } from '../../snark/api/index.js';
import { UsageError } from '../invocation.js';
import { print, printFields, printNote, printTable, type Column } from '../output.js';
import { percent } from '../progress-line.js';
import { Remote } from '../remote.js';
import { checkTorrentOutput } from '../torrent-output.js';
import { allPages, printResult, openTorrent, type RemoteOptions } from './requests.js';
import * as view from './views.js';

const FILES_SHOWN = 20;

interface ListOptions extends RemoteOptions {
  state?: string[];
  label?: string[];
  search?: string;
  active?: boolean;
  sort?: string;
  reverse?: boolean;
}

export async function list(options: ListOptions): Promise<void> {
  const { state, label, search, active, sort, reverse } = options;
  const remote = await Remote.connect(options);
  const query = { state, label, search, active, sort, reverse };
  printResult(options, await allPages<TorrentStatus>(remote, '/torrents', query), (torrents) => {
    if (torrents.length > 0) printTable(torrents, view.torrentColumns(torrents));
    else if (state ?? label ?? search ?? active) printNote('no torrent matches');
    else printNote('no torrents yet; add one with "boojum add SOURCE"');
  });
}

/** The state of each network that a torrent is on. */
async function networksFor(torrent: TorrentStatus, options: RemoteOptions) {
  const { networks } = await (await Remote.connect(options)).call<SessionStats>('GET', '/session');
  return networks.filter(({ network }) => networksOf(torrent.network).includes(network));
}

function printSummary(
  torrent: TorrentStatus & TorrentDetails,
  why: Why,
  networks: NetworkStatus[],
  declared: readonly TorrentOption[],
): void {
  const { length, left, secondsLeft, pieceCount } = torrent;
  const toGo = left > 0 ? `, ${formatBytes(left)} to go` : '';
  const time = secondsLeft ? ` in ${view.duration(secondsLeft)}` : '';
  const pieces = `${formatCount(pieceCount)} of ${formatBytes(torrent.pieceLength)}`;
  printFields([
    ['Name', torrent.name],
    ['Info-hash', torrent.infoHash],
    ['State', `${view.stateOf(torrent)}: ${why.reason}`],
    ['Advice', why.advice],
    [
      'Done',
      length > 0 ? `${percent(torrent.progress)} of ${formatBytes(length)}${toGo}${time}` : null,
    ],
    ['Downloaded', `${formatBytes(torrent.downloaded)}, now ${view.rate(torrent.downloadRate)}`],
    ['Uploaded', `${formatBytes(torrent.uploaded)}, now ${view.rate(torrent.uploadRate)}`],
    ['Ratio', torrent.ratio.toFixed(2)],
    ['Path', torrent.path],
    ['Pieces', pieceCount > 0 ? pieces : null],
    [
      'Network',
      [torrent.network + (torrent.private ? ', private' : ''), ...view.networkLines(networks)],
    ],
    ['Queue position', String(torrent.queuePosition)],
    ...view.optionFields(torrent, declared),
    ['Added', view.date(torrent.addedAt)],
    ['Finished', view.date(torrent.finishedAt)],
    ['Seeded for', torrent.seedingSeconds > 0 ? view.duration(torrent.seedingSeconds) : null],
    ['Comment', torrent.comment?.split(/\r?\n/) ?? null],
    ['Trackers', torrent.trackers.map((tier) => tier.map(displayUrl).join('  '))],
  ]);
}

function printSection<Row>(rows: Row[], columns: Column<Row>[]): void {
  if (rows.length === 0) return;
  print('');
  printTable(rows, columns);
}

export async function show(id: string, options: RemoteOptions): Promise<void> {
  const torrent = await openTorrent(id, options);
  const [details, why, files, peerList, sources, networks, declared] = await Promise.all([
    torrent.read<TorrentDetails>('/details'),
    torrent.read<Why>('/why'),
    torrent.files(),
    torrent.read<PeerStatus[]>('/peers'),
    torrent.read<SourceStatus[]>('/sources'),
    networksFor(torrent.status, options),
    torrent.declaredOptions(),
  ]);
  printResult(
    options,
    { ...torrent.status, ...details, why, files, peerList, sources, networks },
    (all) => {
      printSummary(all, why, networks, declared);
      printSection(sources, view.SOURCE_COLUMNS);
      printSection(peerList, view.PEER_COLUMNS);
      printSection(files.slice(0, FILES_SHOWN), view.FILE_COLUMNS);
      const hidden = files.length - FILES_SHOWN;
      if (hidden > 0) print(`and ${plural(hidden, 'more file')}; "boojum files" lists them all`);
    },
  );
}

export async function why(id: string, options: RemoteOptions): Promise<void> {
  const torrent = await openTorrent(id, options);
  const networks = await networksFor(torrent.status, options);
  printResult(options, { ...(await torrent.read<Why>('/why')), networks }, ({ reason, advice }) => {
    print(`${torrent.status.name}: ${reason}`);
    if (advice !== null) print(`what to do: ${advice}`);
    for (const line of view.networkLines(networks)) print(`network: ${line}`);
  });
}

export async function files(id: string, options: RemoteOptions): Promise<void> {
  printResult(options, await (await openTorrent(id, options)).files(), (rows) => {
    if (rows.length > 0) printTable(rows, view.FILE_COLUMNS);
    else printNote('its files are not known until it has its metadata');
  });
}

export async function exportTorrent(
  id: string,
  options: RemoteOptions & { output?: string; magnet?: boolean },
): Promise<void> {
  const { output, magnet } = options;
  if (output === undefined && !magnet) throw new UsageError('give -o FILE, or --magnet');
  const torrent = await openTorrent(id, options);
  if (output === undefined) {
    const link = (await torrent.read<TorrentDetails>('/details')).magnet;
    printResult(options, { magnet: link }, () => print(link));
  } else {
    await checkTorrentOutput(output);
    await writeFileAtomic(output, await torrent.metainfo());
    printResult(options, { file: output }, () => print(output));
  }
}

export async function labels(options: RemoteOptions): Promise<void> {
  const remote = await Remote.connect(options);
  printResult(options, await remote.call<LabelStatus[]>('GET', '/labels'), (rows) => {
    if (rows.length === 0) {
      printNote('no labels yet; give one with "boojum options ID --label NAME"');
      return;
    }
    printTable(rows, [
      ['LABEL', ({ name }) => name],
      ['TORRENTS', ({ torrents }) => torrents, 'right'],
      ['DOWN', ({ downLimit }) => view.limit(downLimit), 'right'],
      ['UP', ({ upLimit }) => view.limit(upLimit), 'right'],
      ['RATIO', ({ seedRatio }) => view.goal(seedRatio), 'right'],
      ['TIME', ({ seedMinutes }) => view.goal(seedMinutes, ' min'), 'right'],
      ['IDLE', ({ seedIdleMinutes }) => view.goal(seedIdleMinutes, ' min'), 'right'],
      ['FOLDER', ({ dir }) => dir ?? 'default'],
    ]);
  });
}

function describeTotals({ downloaded, uploaded, seconds }: SessionStats['run']): string {
  return `${formatBytes(downloaded)} down, ${formatBytes(uploaded)} up, in ${view.duration(seconds)}`;
}

export async function stats(options: RemoteOptions): Promise<void> {
  const remote = await Remote.connect(options);
  const session = await remote.call<SessionStats>('GET', '/session');
  const free = await remote.call<{ bytes: number | null }>('GET', '/session/free-space');
  const site = await remote
    .call<{ i2p: { url: string; state: string } | null }>('GET', '/tracker-server')
    // The route does not exist while the tracker-server plugin is stopped.
    .then(
      ({ i2p }) => i2p,
      () => null,
    );
  const ports = session.networks.filter(({ port }) => port > 0);
  const limits = `down ${view.limit(session.downLimit)}, up ${view.limit(session.upLimit)}`;
  const counts = Object.entries(session.torrents)
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${formatCount(count)} ${state}`);
  printResult(options, { ...session, freeSpace: free.bytes, console: remote.url }, () =>
    printFields([
      ['Torrents', counts.join(', ') || 'none'],
      ['Rates', `down ${view.rate(session.downloadRate)}, up ${view.rate(session.uploadRate)}`],
      ['Limits', session.alternativeLimits ? `${limits} (the alternative ones)` : limits],
      ['Peers', formatCount(session.peers)],
      ['This run', describeTotals(session.run)],
      ['In all', describeTotals(session.total)],
      ['Free space', free.bytes === null ? null : formatBytes(free.bytes)],
      ['Ports', ports.map(({ network, port }) => `${port} on ${network}`)],
      ['Networks', view.networkLines(session.networks)],
      ['I2P tracker', site ? `${site.url} (${site.state})` : null],
      ['Console', remote.url],
    ]),
  );
}
