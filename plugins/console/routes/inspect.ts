// The routes that read one torrent.
import { z } from 'zod';
import { WHY_CODES, type Session, type Torrent } from '../../snark/api/index.js';
import { route, type Route } from '../api/index.js';
import { disposition } from './media.js';
import { statusSchema } from './options.js';
import { bytes, count, date, page, pageOf, paging, priority, rate, fraction } from './schemas.js';
import { torrentId } from './schemas.js';

const details = z.object({
  trackers: z
    .array(z.array(z.string()).readonly())
    .readonly()
    .describe('Tiers of announce URLs, including any passkeys'),
  webSeeds: z.array(z.string()).readonly(),
  magnet: z.string(),
  infoHashV2: z.string().nullable().describe('Null for a v1 torrent'),
  comment: z.string().nullable(),
  createdBy: z.string().nullable(),
  createdAt: date.nullable(),
  pieceLength: bytes,
  pieceCount: count,
});

const file = z.object({
  index: count,
  path: z.string().describe("Starts with the torrent's name"),
  length: bytes,
  priority,
  remaining: bytes,
  previewable: bytes.describe('Bytes verified without a gap from the start'),
});

const pieces = z.object({
  count,
  have: z.string().describe('Base64. Piece 0 is the high bit of the first byte'),
  availability: z.string().describe('Base64. A byte for each piece: how many peers have it'),
});

const peer = z.object({
  address: z.string(),
  client: z.string(),
  source: z.string(),
  progress: fraction,
  downloadRate: rate,
  uploadRate: rate,
  network: z.string(),
  protocol: z.string().nullable().describe('tcp or utp, for example'),
  encrypted: z.boolean(),
  chokesUs: z.boolean(),
  choked: z.boolean(),
  interested: z.boolean(),
  interesting: z.boolean(),
});

const source = z.object({
  name: z.string(),
  state: z.enum(['idle', 'asking', 'working', 'failed']),
  message: z.string().nullable(),
  peers: count,
  seeders: z.number().nullable(),
  leechers: z.number().nullable(),
  nextInMs: z.number().nullable(),
  askedAgoMs: z.number().optional(),
});

const why = z.object({
  code: z.enum(WHY_CODES),
  reason: z.string(),
  advice: z.string().nullable(),
});

async function pieceMap(torrent: Torrent): Promise<z.output<typeof pieces>> {
  const { count, have, availability } = await torrent.pieces();
  const base64 = (data: Uint8Array): string => Buffer.from(data).toString('base64');
  return { count, have: base64(have), availability: base64(availability) };
}

export function inspectRoutes(session: Session): Route[] {
  const view = <T>(
    part: string,
    summary: string,
    response: z.ZodType<T>,
    read: (torrent: Torrent) => NoInfer<T> | Promise<NoInfer<T>>,
  ): Route =>
    route({
      method: 'GET',
      path: `/torrents/:id${part}`,
      summary,
      params: torrentId,
      response,
      handle: ({ params }) => read(session.find(params.id)),
    });
  return [
    view('', "A torrent's status", statusSchema(session), (torrent) => torrent.status()),
    view('/why', 'Why a torrent is or is not transferring', why, (torrent) => torrent.why()),
    view('/details', "A torrent's trackers, magnet link and comment", details, (torrent) =>
      torrent.details(),
    ),
    view('/pieces', 'The pieces that we and our peers have', pieces, pieceMap),
    view('/peers', "A torrent's connected peers", z.array(peer), (torrent) => torrent.peers()),
    view(
      '/sources',
      'The last reply of each tracker or other peer source',
      z.array(source),
      (each) => each.sources(),
    ),
    route({
      method: 'GET',
      path: '/torrents/:id/files',
      summary: "A torrent's files",
      params: torrentId,
      query: z.strictObject(paging),
      response: page(file),
      handle: async ({ params, query }) => pageOf(await session.find(params.id).files(), query),
    }),
    route({
      method: 'GET',
      path: '/torrents/:id/metainfo',
      summary: "A torrent's .torrent file, with its current trackers",
      params: torrentId,
      produces: 'application/x-bittorrent',
      async handle({ params, raw }) {
        const torrent = session.find(params.id);
        const metainfo = await torrent.export();
        const headers = {
          'Content-Type': 'application/x-bittorrent',
          'Content-Length': metainfo.length,
          'Content-Disposition': disposition('attachment', `${torrent.name}.torrent`),
        };
        raw.response.writeHead(200, headers).end(metainfo);
      },
    }),
  ];
}
