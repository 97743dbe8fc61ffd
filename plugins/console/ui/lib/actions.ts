// Sends a request for each of several torrents.
import type { TorrentStatus } from '../../../snark/api/index.js';
import { api } from './api.js';
import { formatCount, messageOf, plural } from './format.js';
import { showResult, torrents } from './torrents.js';

export type TorrentStatuses = readonly TorrentStatus[];

export const pathOf = ({ infoHash }: { infoHash: string }): string => `/torrents/${infoHash}`;

export const nameOrCount = (targets: TorrentStatuses): string =>
  targets.length === 1 ? (targets[0]?.name ?? '') : plural(targets.length, 'torrent');

/**
 * Runs `act` on each torrent in turn. It continues after a failure, and throws the first one at the
 * end.
 */
export async function applyToEach(
  targets: TorrentStatuses,
  act: (path: string, torrent: TorrentStatus) => Promise<TorrentStatus | undefined>,
): Promise<void> {
  const failures: string[] = [];
  for (const torrent of targets) {
    try {
      await showResult(act(pathOf(torrent), torrent));
    } catch (error) {
      failures.push(`${targets.length > 1 ? `${torrent.name}: ` : ''}${messageOf(error)}`);
    }
  }
  const [first, ...more] = failures;
  if (first === undefined) return;
  throw new Error(more.length > 0 ? `${first} (and ${formatCount(more.length)} more)` : first);
}

/** Runs the declared action with this key. */
export const runAction = (key: string, targets: TorrentStatuses): Promise<void> =>
  applyToEach(targets, (path) => api.post(`${path}/${key}`));

/** Moves torrents in the queue, and keeps their order relative to each other. */
export async function requeue(
  targets: TorrentStatuses,
  where: 'first' | 'up' | 'down' | 'last',
): Promise<void> {
  const last = (torrents.peek()?.size ?? 1) - 1;
  const isForward = where === 'first' || where === 'up';
  const nearestFirst = targets.toSorted(
    (a, b) => (a.queuePosition - b.queuePosition) * (isForward ? 1 : -1),
  );
  let placed = 0;
  await applyToEach(nearestFirst, (path, { queuePosition: now }) => {
    const [first, end] = [placed, last - placed++];
    const places = { first, up: Math.max(first, now - 1), down: Math.min(end, now + 1), last: end };
    return api.patch(path, { queuePosition: places[where] });
  });
}
