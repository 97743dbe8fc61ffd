// The schemas that several routes share. The compiler checks each route's schema against snark's
// types.
import { isAbsolute } from 'node:path';
import { z } from 'zod';
import { describeError } from '../../../core/api/index.js';
import { FILE_PRIORITIES, parseAddress, TORRENT_STATES } from '../../snark/api/index.js';

const MAX_PAGE = 10_000;

export const count = z.int().min(0);
export const fraction = z.number().describe('From 0 to 1');
export const bytes = z.number().describe('Bytes');
export const rate = z.number().describe('Bytes a second');
export const date = z.number().describe('Milliseconds since 1970');
export const state = z.enum(TORRENT_STATES);
export const priority = z.enum(FILE_PRIORITIES);

export const torrentId = z.object({
  id: z.string().describe('An info-hash, a unique prefix of one, or an exact name'),
});

/** Must be absolute, because a relative path would depend on the router's working directory. */
export const folder = z
  .string()
  .refine((path) => isAbsolute(path) && !path.includes('\0'), 'give an absolute path');

export const peerList = z
  .array(
    z.string().transform((text, context) => {
      try {
        return parseAddress(text);
      } catch (error) {
        context.addIssue(describeError(error));
        return z.NEVER;
      }
    }),
  )
  .max(1000)
  .describe('Each as HOST:PORT');

export const networkChoice = z
  .string()
  .describe(
    'One of /session/networks. By default the overlay that its URL or all its usable trackers are on, else snark.network',
  );

export const statusWithoutOptions = z.object({
  infoHash: z.string(),
  name: z.string().describe('The name of the file or top folder on disk'),
  state,
  progress: fraction,
  length: bytes,
  left: bytes,
  downloaded: bytes,
  uploaded: bytes,
  ratio: z.number(),
  downloadRate: rate,
  uploadRate: rate,
  secondsLeft: z.number().nullable(),
  peers: count,
  error: z.string().nullable(),
  activity: z
    .object({ kind: z.enum(['checking', 'allocating', 'moving']), progress: fraction })
    .nullable(),
  dir: z.string().describe('The download folder'),
  path: z.string().describe('The current path of the data, which may be in snark.incompleteDir'),
  queuePosition: count,
  private: z.boolean(),
  network: z.string(),
  addedAt: date,
  finishedAt: date.nullable(),
  seedingSeconds: z.number(),
});

export const paging = {
  offset: count.default(0),
  limit: count.max(MAX_PAGE).default(1000),
};

export function page<Item>(item: z.ZodType<Item>) {
  return z.object({
    total: count.describe('The number of items on all pages'),
    offset: count,
    items: z.array(item),
  });
}

export function pageOf<Item>(all: Item[], { offset, limit }: { offset: number; limit: number }) {
  return { total: all.length, offset, items: all.slice(offset, offset + limit) };
}
