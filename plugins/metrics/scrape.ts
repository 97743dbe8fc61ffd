// Every metric. None has a torrent, a peer or a tracker for a label, and none loads a torrent.
import { performance } from 'node:perf_hooks';
import { VERSION, type Clients, type Plugins, type Session } from 'boojum/api';
import { by, Sheet } from './sheet.js';
import type { Text } from './text-page.js';

const MAX_LABELS = 100;

export interface Sources {
  session: Session;
  plugins: Plugins;
  clients: Clients;
  events: Record<string, number>;
}

function addTransfer(sheet: Sheet, session: Session): void {
  const stats = session.stats();
  const ways = (down: number, up: number) => by('direction', { down, up });
  const { run, total, networks } = stats;
  sheet.counter(
    'boojum_transferred_bytes_total',
    'Torrent data since snark started.',
    ways(run.downloaded, run.uploaded),
  );
  sheet.gauge(
    'boojum_lifetime_bytes',
    'Torrent data over all runs.',
    ways(total.downloaded, total.uploaded),
  );
  sheet.gauge(
    'boojum_rate_bytes_per_second',
    'The rate now.',
    ways(stats.downloadRate, stats.uploadRate),
  );
  sheet.gauge(
    'boojum_limit_bytes_per_second',
    'The limit in force, or 0.',
    ways(stats.downLimit, stats.upLimit),
  );
  sheet.gauge('boojum_peers', 'Connected peers.', stats.peers);
  sheet.gauge('boojum_torrents', 'Torrents in each state.', by('state', stats.torrents));
  sheet.gauge('boojum_loaded_torrents', 'Torrents that are more than a record.', stats.loaded);
  sheet.gauge(
    'boojum_network_up',
    'Whether a network that is in use works.',
    networks
      .filter(({ state }) => state !== 'idle')
      .map(({ network, state }) => [{ network }, Number(state === 'up')]),
  );
  sheet.gauge(
    'boojum_network_reached',
    'Whether a peer has connected from outside.',
    networks.map(({ network, reachedFromOutside }) => [{ network }, Number(reachedFromOutside)]),
  );
}

async function addData(sheet: Sheet, session: Session): Promise<void> {
  const bytes = { verified: 0, left: 0 };
  for (const torrent of session.torrents()) {
    bytes.verified += torrent.counts().verified;
    bytes.left += torrent.status().left;
  }
  sheet.gauge('boojum_verified_bytes', 'Data that the torrents have.', bytes.verified);
  sheet.gauge('boojum_left_bytes', 'Data that the torrents still want.', bytes.left);
  const labels = session.labels().sort((a, b) => b.torrents - a.torrents);
  sheet.gauge(
    'boojum_label_torrents',
    `Torrents with each of the ${MAX_LABELS} commonest labels.`,
    labels.slice(0, MAX_LABELS).map(({ name, torrents }) => [{ label: name }, torrents]),
  );
  const free = await session.freeSpace().catch(() => null);
  if (free !== null) sheet.gauge('boojum_free_bytes', 'Space on the disk of snark.dir.', free);
}

function addRouter(sheet: Sheet, { session, plugins, clients, events }: Sources): void {
  const failed = (all: { state: string }[]) => all.filter(({ state }) => state === 'failed').length;
  sheet.gauge('boojum_build_info', 'The version.', [[{ version: VERSION }, 1]]);
  sheet.gauge('boojum_up', 'Whether snark runs.', Number(session.running));
  sheet.gauge('boojum_failed_plugins', 'Plugins that have failed.', failed(plugins.list()));
  sheet.gauge('boojum_failed_clients', 'Client apps that have failed.', failed(clients.list()));
  sheet.counter(
    'boojum_torrent_events_total',
    'What has happened to torrents.',
    by('event', events),
  );
}

/** prom-client's own set would wake the process 100 times a second, and cannot be stopped. */
function addProcess(sheet: Sheet): void {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  const { active } = performance.eventLoopUtilization();
  sheet.counter('process_cpu_seconds_total', 'CPU time.', (user + system) / 1e6);
  sheet.gauge('process_resident_memory_bytes', 'Resident memory.', rss);
  sheet.gauge(
    'process_start_time_seconds',
    'When it started.',
    Math.round(performance.timeOrigin / 1000),
  );
  sheet.gauge('nodejs_heap_size_used_bytes', 'The JavaScript heap in use.', heapUsed);
  sheet.counter(
    'boojum_busy_seconds_total',
    'Time that the main thread has worked.',
    active / 1000,
  );
}

export async function scrape(sources: Sources): Promise<Text> {
  const sheet = new Sheet();
  addRouter(sheet, sources);
  if (sources.session.running) {
    addTransfer(sheet, sources.session);
    await addData(sheet, sources.session);
  }
  addProcess(sheet);
  return sheet.text();
}
