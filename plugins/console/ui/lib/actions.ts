// What can be done to any number of torrents at once.
import type { TorrentStatus } from '../../../snark/api/index.js';
import { api } from './api.js';
import { formatCount, messageOf, plural } from './format.js';
import { showResult, torrents } from './torrents.js';

export type Targets = readonly TorrentStatus[];

export const pathOf = ({ infoHash }: { infoHash: string }): string => `/torrents/${infoHash}`;

export const describe = (targets: Targets): string =>
  targets.length === 1 ? (targets[0]?.name ?? '') : plural(targets.length, 'torrent');

/** In order. One that fails does not stop the rest, and is named at the end. */
export async function forEach(
  targets: Targets,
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
export const perform = (key: string, targets: Targets): Promise<void> =>
  forEach(targets, (path) => api.post(`${path}/${key}`));

/** They keep their order among themselves. */
export async function requeue(
  targets: Targets,
  where: 'first' | 'up' | 'down' | 'last',
): Promise<void> {
  const last = (torrents.peek()?.size ?? 1) - 1;
  const isForward = where === 'first' || where === 'up';
  const nearestFirst = targets.toSorted(
    (a, b) => (a.queuePosition - b.queuePosition) * (isForward ? 1 : -1),
  );
  let placed = 0;
  await forEach(nearestFirst, (path, { queuePosition: now }) => {
    const [first, end] = [placed, last - placed++];
    const places = { first, up: Math.max(first, now - 1), down: Math.min(end, now + 1), last: end };
    return api.patch(path, { queuePosition: places[where] });
  });
}
