import { z } from 'zod';
import { FILE_PRIORITIES, mapLimited, type Torrent, type TorrentOptions } from 'boojum/api';
import type { Method } from '../call.js';
import { folder, index, labelList, read, type Arguments } from '../input.js';
import type { TorrentEntry } from '../torrent-ids.js';
import { AT_ONCE } from './actions.js';
import { chooseFiles, readFileLists } from './files.js';
import { assertSupported, showLimits, takeLimits } from './limits.js';
import { SessionSnapshot } from './session-snapshot.js';
import { editTrackers } from './trackers.js';

const request = z.object({
  labels: labelList.nullish(),
  group: z.string().nullish(),
  location: folder.nullish(),
  queuePosition: index.nullish(),
});

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

function withGroup(labels: readonly string[], from: string, to: string): readonly string[] {
  if (from === to) return labels;
  return [...labels.filter((label) => label !== from && label !== to), ...(to ? [to] : [])];
}

async function planFiles({ torrent, spare }: TorrentEntry, args: Arguments) {
  const lists = readFileLists(args);
  const files = lists.length > 0 ? await torrent.files() : [];
  const before = files.map(({ priority }) => priority);
  const after = chooseFiles(before, spare, lists);
  const moves = FILE_PRIORITIES.map((priority) => {
    const isNew = (file: number) =>
      after.priorities[file] === priority && before[file] !== priority;
    return { priority, indexes: [...before.keys()].filter(isNew) };
  });
  // Skips go last, so that a torrent does not count as finished for a moment in between.
  return { moves: moves.filter(({ indexes }) => indexes.length > 0).reverse(), spare: after.spare };
}

async function configure(torrent: Torrent, options: Partial<TorrentOptions>): Promise<void> {
  const status = torrent.status();
  // Setting an unchanged goal again would stop a torrent that the user has resumed past it.
  const news = Object.entries(options).filter(
    ([key, value]) => !isSame(value, status[key as keyof TorrentOptions]),
  );
  if (news.length > 0) await torrent.configure(Object.fromEntries(news));
}

/** Validates the arguments for one torrent, and returns a function that applies them. */
async function plan(
  entry: TorrentEntry,
  args: Arguments,
  snapshot: SessionSnapshot,
): Promise<() => Promise<void>> {
  const { torrent, spare } = entry;
  const status = torrent.status();
  const { labels, group, location, queuePosition } = read(request, args);
  const limits = takeLimits(showLimits(status, spare, snapshot), args);
  const oldGroup = snapshot.groupOf(status.labels);
  const newLabels = withGroup(labels ?? status.labels, oldGroup, group ?? oldGroup);
  const trackers = editTrackers(torrent.trackers, args);
  const files = await planFiles(entry, args);
  return async () => {
    if (!isSame(trackers, torrent.trackers)) await torrent.setTrackers(trackers);
    await configure(torrent, { ...limits.options, labels: newLabels });
    for (const { indexes, priority } of files.moves) await torrent.setPriority(indexes, priority);
    Object.assign(spare, limits.spare, files.spare);
    if (typeof queuePosition === 'number' && queuePosition !== status.queuePosition)
      await torrent.setQueuePosition(queuePosition);
    if (location && location !== status.dir) await torrent.move(location);
  };
}

export const setTorrents: Method = async (args, call) => {
  const entries = call.torrentIds.select(args);
  const snapshot = new SessionSnapshot(call);
  assertSupported(args, snapshot);
  const plans = await mapLimited(entries, AT_ONCE, (entry) => plan(entry, args, snapshot));
  await mapLimited(plans, AT_ONCE, (apply) => apply());
};
