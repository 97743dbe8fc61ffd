import { z } from 'zod';
import { mapLimited, type Torrent, type TorrentState } from 'boojum/api';
import type { Call, Method } from '../call.js';
import { flag, folder, read, refuse, type Arguments } from '../input.js';

/** How many torrents are changed at a time. Each change waits for the disk. */
export const AT_ONCE = 16;

const STARTED: TorrentState[] = ['metadata', 'queued', 'downloading', 'seeding'];

async function each(args: Arguments, { torrentIds }: Call, act: (torrent: Torrent) => unknown) {
  await mapLimited(torrentIds.select(args), AT_ONCE, async ({ torrent }) => await act(torrent));
}

export const start: Method = (args, call) =>
  each(args, call, (torrent) => STARTED.includes(torrent.status().state) || torrent.resume());

/** Moves torrents by up to `places`, keeping their order and stopping at the end of the queue. */
export const moveInQueue =
  (places: number): Method =>
  async (args, { torrentIds, session }) => {
    const direction = Math.sign(places);
    const chosen = torrentIds.select(args).sort((a, b) => direction * (b.position - a.position));
    const last = session.torrents().length - 1;
    const moves = chosen.flatMap(({ torrent, position }, ahead) => {
      const to =
        places < 0 ? Math.max(position + places, ahead) : Math.min(position + places, last - ahead);
      return to === position ? [] : { torrent, to };
    });
    for (const { torrent, to } of moves) await torrent.setQueuePosition(to);
  };

/** Moves the torrents to the front of the queue, so that they get the first free slots. */
export const startNow: Method = async (args, call) => {
  await moveInQueue(-Infinity)(args, call);
  await start(args, call);
};

/** A torrent that is already paused is left alone, so that a reached goal stays `isFinished`. */
export const stop: Method = (args, call) =>
  each(args, call, (torrent) => {
    const { state, error } = torrent.status();
    return (state === 'paused' && error === null) || torrent.pause();
  });

export const verify: Method = (args, call) =>
  each(args, call, (torrent) => torrent.counts().files > 0 && torrent.recheck());

export const reannounce: Method = (args, call) =>
  each(args, call, (torrent) => torrent.reannounce());

export const remove: Method = (args, call) => {
  const given = read(z.object({ 'delete-local-data': flag.nullish() }), args);
  const data = given['delete-local-data'] ?? false;
  return each(args, call, (torrent) => torrent.remove({ data }));
};

export const setLocation: Method = (args, call) => {
  const { location, move } = read(z.object({ location: folder, move: flag.nullish() }), args);
  return each(args, call, (torrent) => torrent.move(location, { data: move ?? false }));
};

export const renamePath: Method = async (args, { torrentIds }) => {
  const { path, name } = read(z.object({ path: z.string(), name: z.string() }), args);
  const [entry, other] = torrentIds.select(args);
  if (!entry || other) refuse('ids: give exactly one torrent');
  await entry.torrent.rename(name, path);
  return { id: entry.id, path, name };
};
