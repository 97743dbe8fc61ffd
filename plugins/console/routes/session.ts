import { z } from 'zod';
import { knownNetworks, networksOf, Transport, type Session } from '../../snark/api/index.js';
import { route, type Route, type TrackerReply } from '../api/index.js';
import { optionShape } from './options.js';
import { bytes, count, date, folder, rate, state } from './schemas.js';
import type { Services } from './services.js';

const totals = z.object({ downloaded: bytes, uploaded: bytes, seconds: z.number() });

const network = z.object({
  network: z.string(),
  title: z.string(),
  overlay: z
    .string()
    .nullable()
    .describe('The network whose hosts it reaches; null is the internet'),
  port: count.describe('0 while nothing listens, and on a network without ports'),
  state: z.enum(['idle', 'connecting', 'up', 'down']),
  message: z.string().nullable(),
  advice: z.string().nullable(),
  host: z.string().nullable().describe('Our own address, where it is known'),
  reachedFromOutside: z.boolean(),
});

const summary = z.object({
  downloadRate: rate,
  uploadRate: rate,
  downLimit: rate.describe('The current limit in bytes a second; 0 is no limit'),
  upLimit: rate.describe('The current limit in bytes a second; 0 is no limit'),
  alternativeLimits: z.boolean(),
  peers: count,
  run: totals,
  total: totals,
  torrents: z.record(state, count),
  loaded: count.describe('How many torrents have their metainfo or data in memory'),
  networks: z.array(network),
});

const { upLimit, downLimit, seedRatio, seedMinutes, seedIdleMinutes } = optionShape();

const label = z.object({
  name: z.string(),
  torrents: count,
  dir: z.string().nullable(),
  upLimit,
  downLimit,
  seedRatio,
  seedMinutes,
  seedIdleMinutes,
});

export function sessionRoutes({ session, extensions }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/session',
      summary: 'Rates, limits and totals',
      response: summary,
      handle: () => session.stats(),
    }),
    route({
      method: 'GET',
      path: '/session/networks',
      summary: 'The networks that a torrent can be added on just now',
      response: z.array(z.object({ network: z.string(), title: z.string(), summary: z.string() })),
      handle() {
        const running = extensions.all(Transport).map(({ network }) => network);
        return knownNetworks(extensions).choices.filter(({ network }) =>
          networksOf(network).every((each) => running.includes(each)),
        );
      },
    }),
    route({
      method: 'GET',
      path: '/session/history',
      summary: 'Rates for each second of the last five minutes, or each minute of the last day',
      query: z.strictObject({ step: z.enum(['second', 'minute']).default('second') }),
      response: z.array(z.object({ time: date, downloadRate: rate, uploadRate: rate })),
      handle: ({ query }) => session.history(query.step),
    }),
    route({
      method: 'GET',
      path: '/session/free-space',
      summary: 'Free space on the disk that holds a folder, or snark.dir',
      query: z.strictObject({ dir: folder.optional() }),
      response: z.object({ bytes: bytes.nullable() }),
      handle: async ({ query }) => ({ bytes: await session.freeSpace(query.dir) }),
    }),
    route({
      method: 'GET',
      path: '/labels',
      summary: 'List the labels. The settings snark.label.NAME.* configure them',
      response: z.array(label),
      handle: () => session.labels(),
    }),
  ];
}

/**
 * Uses a regular expression, because `new URL` is too slow for the trackers of thousands of
 * torrents.
 */
const hostOf = (url: string): string | never[] =>
  /^\w+:\/\/(?:[^/@]*@)?(\[.*?\]|[^/:?#]+)/.exec(url)?.[1]?.toLowerCase() ?? [];

function byHost(session: Session): TrackerReply[] {
  const found = new Map<string, TrackerReply>();
  for (const { infoHash, trackers } of session.torrents()) {
    for (const host of new Set(trackers.flat().flatMap(hostOf))) {
      const entry = found.get(host) ?? { host, torrents: [] };
      found.set(host, entry);
      entry.torrents.push(infoHash);
    }
  }
  return [...found.values()];
}

export function trackersRoute(session: Session): Route {
  return route({
    method: 'GET',
    path: '/trackers',
    summary: "The trackers' hosts, and the torrents that list each",
    response: z.array(z.object({ host: z.string(), torrents: z.array(z.string()) })),
    handle: () => byHost(session),
  });
}
