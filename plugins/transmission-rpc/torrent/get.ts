import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import { mapLimited } from 'boojum/api';
import type { Method } from '../call.js';
import { read } from '../input.js';
import { RECENTLY_ACTIVE } from '../torrent-ids.js';
import { FIELDS } from './fields.js';
import { SessionSnapshot } from './session-snapshot.js';
import { TorrentView } from './view.js';

const AT_ONCE = 8;
/** The event loop runs after each batch of this many, so that peers are not held up. */
const TORRENTS_PER_TURN = 500;

const request = z.object({
  fields: z.array(z.unknown(), 'give a list of their names'),
  format: z.string().nullish(),
});

export const getTorrents: Method = async (args, call) => {
  const { fields, format } = read(request, args);
  const names = [...new Set(fields)].filter((name): name is string => FIELDS.has(name as string));
  const getters = names.flatMap((name) => FIELDS.get(name) ?? []);
  const entries = call.torrentIds.select(args);
  const snapshot = new SessionSnapshot(call);
  const rows: unknown[][] = [];
  for (let at = 0; at < entries.length && !call.signal.aborted; at += TORRENTS_PER_TURN) {
    if (at > 0) await nextTurn();
    const batch = await mapLimited(entries.slice(at, at + TORRENTS_PER_TURN), AT_ONCE, (entry) => {
      const view = new TorrentView(entry, snapshot);
      const row = getters.map((get) => get(view));
      return row.some((cell) => cell instanceof Promise) ? Promise.all(row) : Promise.resolve(row);
    });
    rows.push(...batch);
  }
  const toObject = (row: unknown[]) => Object.fromEntries(names.map((name, at) => [name, row[at]]));
  return {
    torrents: format === 'table' ? [names, ...rows] : rows.map(toObject),
    removed: args.ids === RECENTLY_ACTIVE ? call.torrentIds.recentlyRemoved() : undefined,
  };
};
