import { join } from 'node:path';
import { formatBytes, formatDuration, plural, type Router } from '../../../core/api/index.js';
import { knownNetworks, networksOf, Session } from '../../snark/api/index.js';
import { TorrentListener, transportFor } from '../../snark/api/index.js';
import type { PeerAddress, Torrent, TorrentEvent } from '../../snark/api/index.js';
import { interruption, withRouter, type CommonOptions } from '../invocation.js';
import { print } from '../output.js';
import { ProgressLine, type ProgressUpdate } from '../progress-line.js';
import { readSource } from '../source.js';

interface GetOptions extends CommonOptions {
  output: string;
  peer?: PeerAddress[];
  network?: string;
  port?: number;
  seed?: boolean;
}

const REFRESH_MS = 250;
/** The reasons for waiting that may need the user to act, so their advice is printed too. */
const ADVISED = ['no-peers', 'network-down'];

function describe(torrent: Torrent): ProgressUpdate {
  const { state, progress, activity, peers, downloadRate, uploadRate, uploaded, secondsLeft } =
    torrent.status();
  const { code, reason, advice } = torrent.why();
  if (activity) return { fraction: activity.progress, text: reason };
  const up = `up ${formatBytes(uploadRate)}/s`;
  if (state === 'seeding') {
    return {
      fraction: 1,
      text: `seeding  ${up}  ${plural(peers, 'peer')}  ${formatBytes(uploaded)} sent`,
    };
  }
  const isMoving = code === 'moving' || code === 'rate-limited';
  const parts = [`down ${formatBytes(downloadRate)}/s`, up, plural(peers, 'peer')];
  if (isMoving && secondsLeft !== null) parts.push(`${formatDuration(secondsLeft * 1000)} left`);
  const waiting = isMoving
    ? null
    : [reason, ...(ADVISED.includes(code) && advice ? [advice] : [])].join('; ');
  return { fraction: progress, text: parts.join('  '), waiting };
}

/** Prints the progress and events of one torrent. `outcome` settles when the command should end. */
class DownloadReporter {
  readonly outcome: Promise<void>;
  private readonly line = new ProgressLine();
  private readonly startedAt = performance.now();
  private readonly reported = new Set<string>();
  private complete = false;
  private end: (error?: Error) => void = () => undefined;

  constructor(
    private readonly options: GetOptions,
    /** Where peers can reach us, as in "listening on port 6881". */
    private readonly whereabouts: () => string,
    interrupted: AbortSignal,
  ) {
    this.outcome = new Promise((resolve, reject) => {
      this.end = (error) => {
        this.line.clear();
        if (error) reject(error);
        else resolve();
      };
    });
    const advice = new Error('interrupted; run the same command again to continue');
    interrupted.addEventListener('abort', () => this.end(this.complete ? undefined : advice));
  }

  readonly onEvent = (event: TorrentEvent): void => {
    if (event.type === 'notice') this.line.note(event.message);
    else if (event.type === 'error') this.end(new Error(event.message));
    else if (event.type === 'state' && event.state === 'downloading')
      this.onDownloading(event.torrent);
    else if (event.type === 'state' && event.state === 'seeding') this.onComplete(event.torrent);
    else if (event.type === 'state' && event.state === 'paused') this.onGoal(event.torrent);
  };

  refresh(torrent: Torrent): void {
    this.reportTrackers(torrent);
    this.line.show(describe(torrent));
  }

  /** Prints each distinct tracker message once, even if the download is going well. */
  private reportTrackers(torrent: Torrent): void {
    for (const { name, message } of torrent.sources()) {
      const text = `${name}: ${message ?? ''}`;
      if (message === null || this.reported.has(text) || this.reported.size >= 1000) continue;
      this.reported.add(text);
      this.line.note(text);
    }
  }

  private onDownloading(torrent: Torrent): void {
    const { name, length, left, progress } = torrent.status();
    const size =
      progress > 0
        ? `${formatBytes(left)} still needed of ${formatBytes(length)}`
        : formatBytes(length);
    this.line.note(`downloading ${name} (${size}), listening ${this.whereabouts()}`);
  }

  private onGoal(torrent: Torrent): void {
    this.line.note(torrent.why().reason);
    this.end();
  }

  private onComplete(torrent: Torrent): void {
    if (this.complete) return;
    const { name, downloaded } = torrent.status();
    const took = formatDuration(performance.now() - this.startedAt);
    this.complete = true;
    this.reportTrackers(torrent);
    this.line.note(
      downloaded > 0
        ? `complete: fetched ${formatBytes(downloaded)} in ${took}`
        : 'complete: all the data was already there',
    );
    print(join(this.options.output, name));
    if (this.options.seed) this.line.note(`seeding ${this.whereabouts()}; press Ctrl-C to stop`);
    else this.end();
  }
}

async function download(
  router: Router,
  source: string,
  options: GetOptions,
  interrupted: AbortSignal,
): Promise<void> {
  const wishes = { dir: options.output, peers: options.peer, network: options.network };
  const { torrent: found, network } = await readSource(source, router, wishes, interrupted);

  const transports = networksOf(network).map((each) => transportFor(router.extensions, each));
  // Listening on a network that the torrent is not on would start its DHT and local discovery.
  await router.startClient('snark', ['on-demand']);
  interrupted.throwIfAborted();
  const session = router.get(Session);
  const networks = knownNetworks(router.extensions);
  const whereabouts = (): string =>
    transports
      .map((each) =>
        networks.describe(each.network).hostIdentifiesPeer
          ? `at ${each.state?.().host ?? `a new ${networks.title(networks.overlayOf(each.network) ?? each.network)} destination`}`
          : `on port ${session.port(each.network)}`,
      )
      .join(' and ');
  const reporter = new DownloadReporter(options, whereabouts, interrupted);
  router.extensions.contribute(TorrentListener, reporter.onEvent);
  const torrent = await session.add(found, { ...wishes, network });
  const refresher = router.scheduler.every(REFRESH_MS, () => reporter.refresh(torrent));
  await reporter.outcome.finally(() => refresher.cancel());
}

export async function get(source: string, options: GetOptions): Promise<void> {
  const interrupted = interruption();
  // Do not use the port in snark.config, because a running service may be listening on it.
  const set = {
    ...options.set,
    'snark.port': String(options.port ?? options.set?.['snark.port'] ?? 0),
  };
  await withRouter({ ...options, set }, undefined, (router) =>
    download(router, source, options, interrupted),
  );
}
