// Collects every metric. No label names a torrent, a peer or a tracker, and a scrape loads no
// torrent.
import { performance } from 'node:perf_hooks';
import { VERSION, type Clients, type Plugins, type Session } from 'boojum/api';
import { by, MetricSet } from './metric-set.js';
import type { TextReply } from './text-page.js';

const MAX_LABELS = 100;

export interface MetricSources {
  session: Session;
  plugins: Plugins;
  clients: Clients;
  events: Record<string, number>;
}

function addTransfer(metrics: MetricSet, session: Session): void {
  const stats = session.stats();
  const byDirection = (down: number, up: number) => by('direction', { down, up });
  const { run, total, networks } = stats;
  metrics.counter(
    'boojum_transferred_bytes_total',
    'Torrent data since snark started.',
    byDirection(run.downloaded, run.uploaded),
  );
  metrics.gauge(
    'boojum_lifetime_bytes',
    'Torrent data over all runs.',
    byDirection(total.downloaded, total.uploaded),
  );
  metrics.gauge(
    'boojum_rate_bytes_per_second',
    'The current transfer rate.',
    byDirection(stats.downloadRate, stats.uploadRate),
  );
  metrics.gauge(
    'boojum_limit_bytes_per_second',
    'The current rate limit, or 0 for none.',
    byDirection(stats.downLimit, stats.upLimit),
  );
  metrics.gauge('boojum_peers', 'Connected peers.', stats.peers);
  metrics.gauge('boojum_torrents', 'Torrents in each state.', by('state', stats.torrents));
  metrics.gauge('boojum_loaded_torrents', 'Torrents whose metainfo is in memory.', stats.loaded);
  metrics.gauge(
    'boojum_network_up',
    'Whether a network that is in use works.',
    networks
      .filter(({ state }) => state !== 'idle')
      .map(({ network, state }) => [{ network }, Number(state === 'up')]),
  );
  metrics.gauge(
    'boojum_network_reached',
    'Whether a peer has connected from outside.',
    networks.map(({ network, reachedFromOutside }) => [{ network }, Number(reachedFromOutside)]),
  );
}

async function addData(metrics: MetricSet, session: Session): Promise<void> {
  const bytes = { verified: 0, left: 0 };
  for (const torrent of session.torrents()) {
    bytes.verified += torrent.counts().verified;
    bytes.left += torrent.status().left;
  }
  metrics.gauge('boojum_verified_bytes', 'Data that the torrents have.', bytes.verified);
  metrics.gauge('boojum_left_bytes', 'Data that the torrents still want.', bytes.left);
  const labels = session.labels().sort((a, b) => b.torrents - a.torrents);
  metrics.gauge(
    'boojum_label_torrents',
    `Torrents with each of the ${MAX_LABELS} commonest labels.`,
    labels.slice(0, MAX_LABELS).map(({ name, torrents }) => [{ label: name }, torrents]),
  );
  const free = await session.freeSpace().catch(() => null);
  if (free !== null) metrics.gauge('boojum_free_bytes', 'Space on the disk of snark.dir.', free);
}

function addRouter(metrics: MetricSet, { session, plugins, clients, events }: MetricSources): void {
  const failed = (all: { state: string }[]) => all.filter(({ state }) => state === 'failed').length;
  metrics.gauge('boojum_build_info', 'The version.', [[{ version: VERSION }, 1]]);
  metrics.gauge('boojum_up', 'Whether snark runs.', Number(session.running));
  metrics.gauge('boojum_failed_plugins', 'Plugins that have failed.', failed(plugins.list()));
  metrics.gauge('boojum_failed_clients', 'Client apps that have failed.', failed(clients.list()));
  metrics.counter(
    'boojum_torrent_events_total',
    'Torrent events of each type.',
    by('event', events),
  );
}

/**
 * Replaces prom-client's default metrics, which wake the process 100 times a second and cannot be
 * stopped.
 */
function addProcess(metrics: MetricSet): void {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  const { active } = performance.eventLoopUtilization();
  metrics.counter('process_cpu_seconds_total', 'CPU time.', (user + system) / 1e6);
  metrics.gauge('process_resident_memory_bytes', 'Resident memory.', rss);
  metrics.gauge(
    'process_start_time_seconds',
    'When the process started, in seconds since 1970.',
    Math.round(performance.timeOrigin / 1000),
  );
  metrics.gauge('nodejs_heap_size_used_bytes', 'The JavaScript heap in use.', heapUsed);
  metrics.counter(
    'boojum_busy_seconds_total',
    'Time that the main thread has worked.',
    active / 1000,
  );
}

export async function scrape(sources: MetricSources): Promise<TextReply> {
  const metrics = new MetricSet();
  addRouter(metrics, sources);
  if (sources.session.running) {
    addTransfer(metrics, sources.session);
    await addData(metrics, sources.session);
  }
  addProcess(metrics);
  return metrics.text();
}
