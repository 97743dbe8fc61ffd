import { z } from 'zod';
import type { Session, TorrentStatus } from '../../snark/api/index.js';
import { route, SORT_KEYS, type Route } from '../api/index.js';
import { statusSchema } from './options.js';
import { page, pageOf, paging, state } from './schemas.js';

const query = z.strictObject({
  state: z.array(state).optional().describe('Only torrents in one of these states'),
  label: z.array(z.string()).optional().describe('Only torrents with one of these labels'),
  search: z.string().optional().describe('Words in the name, or a prefix of the info-hash'),
  active: z
    .boolean()
    .optional()
    .describe('Only torrents that have peers, or are being checked, allocated or moved'),
  sort: z.enum(SORT_KEYS).default('queuePosition'),
  reverse: z.boolean().default(false),
  ...paging,
});
type Query = z.output<typeof query>;

const fold = (text: string): string => text.normalize().toLowerCase();

function filterFor({ state, label, search = '', active }: Query) {
  const words = fold(search).match(/\S+/g) ?? [];
  const hasWord = ({ name, infoHash }: TorrentStatus, word: string): boolean =>
    fold(name).includes(word) || (word.length >= 6 && infoHash.startsWith(word));
  return (status: TorrentStatus): boolean =>
    (state?.includes(status.state) ?? true) &&
    (label?.some((name) => status.labels.includes(name)) ?? true) &&
    (active === undefined || active === (status.peers > 0 || status.activity !== null)) &&
    words.every((word) => hasWord(status, word));
}

let collator: Intl.Collator | undefined;

/** Null sorts last. For example, `finishedAt` is null for an unfinished torrent. */
function compare(a: string | number | null, b: string | number | null): number {
  if (typeof a !== 'string') return a === b ? 0 : (a ?? Infinity) - Number(b ?? Infinity);
  return (collator ??= new Intl.Collator('en', { numeric: true })).compare(a, String(b));
}

export function listRoute(session: Session): Route {
  return route({
    method: 'GET',
    path: '/torrents',
    summary: 'List the torrents',
    query,
    response: page(statusSchema(session)),
    handle({ query }) {
      const found = session
        .torrents()
        .map((torrent) => torrent.status())
        .filter(filterFor(query))
        .sort((a, b) => compare(a[query.sort], b[query.sort]));
      return pageOf(query.reverse ? found.reverse() : found, query);
    },
  });
}
