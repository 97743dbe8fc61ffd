// Decides which torrents may run. A stalled torrent keeps running but does not count against the
// limit, so that it cannot hold up those behind it.
import { formatDuration } from '../../../core/api/index.js';
import { LEAST_SEED_RATIO } from '../api/status.js';
import { ratioOf, seededMsOf } from '../torrent/describe.js';
import type { TorrentRecord } from '../torrent/record.js';
import type { Runner } from '../torrent/runner.js';
import type { Preferences } from './preferences.js';

type QueueLimits = Preferences['queue'];

const kindOf = ({ record }: Runner): 'seeds' | 'downloads' =>
  record.fileCount > 0 && record.left === 0 ? 'seeds' : 'downloads';

const isStalled = ({ running, swarm }: Runner, limits: QueueLimits, now: number): boolean =>
  running && now - swarm.lastTransferAt >= limits.stalledMs;

/** Until its first check is over, nobody knows whether a torrent is a seed or a download. */
const isWaiting = ({ life, record }: Runner): boolean =>
  life.state === 'checking'
    ? life.next.state === 'queued' && record.stamps !== null
    : life.state === 'queued';

/** Whether the torrent may start now. `reviewQueue` may later give its place to an earlier one. */
export function hasPlaceFor(
  runner: Runner,
  all: Iterable<{ runner: Runner }>,
  limits: QueueLimits,
  now: number,
): boolean {
  const kind = kindOf(runner);
  let free = limits[kind];
  if (free === 0 || runner.hasReaders) return true;
  for (const { runner: other } of all) {
    if (other.running && kindOf(other) === kind && !isStalled(other, limits, now) && --free === 0)
      return false;
  }
  return true;
}

/** Starts and stops torrents so that the first in the queue run. Returns those that changed. */
export function reviewQueue(
  inOrder: Iterable<{ runner: Runner }>,
  limits: QueueLimits,
  now: number,
): Runner[] {
  const changed: Runner[] = [];
  const taken = { seeds: 0, downloads: 0 };
  for (const { runner } of inOrder) {
    if (!(runner.running ? !isStalled(runner, limits, now) : isWaiting(runner))) continue;
    const kind = kindOf(runner);
    const admitted = limits[kind] === 0 || runner.hasReaders || taken[kind]++ < limits[kind];
    if (admitted === runner.running) continue;
    if (admitted) runner.admit();
    else runner.send({ type: 'dequeue' });
    changed.push(runner);
  }
  return changed;
}

/** Describes the seeding goal that the torrent has reached, if any. */
export function goalReached(
  record: TorrentRecord,
  preferences: Preferences,
  uptimeMs: number,
): string | undefined {
  if (record.pastGoals || record.seedingSince === null) return undefined;
  const ratio = preferences.goal(record, 'seedRatio');
  const seedMs = preferences.goal(record, 'seedMinutes') * 60_000;
  const idleMs = preferences.goal(record, 'seedIdleMinutes') * 60_000;
  if (ratio > 0 && Math.max(ratioOf(record), LEAST_SEED_RATIO) >= ratio)
    return `at the ratio ${ratio}`;
  if (seedMs > 0 && seededMsOf(record, uptimeMs) >= seedMs)
    return `after ${formatDuration(seedMs)}`;
  const idleSince = Math.max(record.lastUploadAt, record.seedingSince);
  return idleMs > 0 && uptimeMs - idleSince >= idleMs
    ? `after ${formatDuration(idleMs)} without an upload`
    : undefined;
}
