import { z } from 'zod';
import { describeError } from '../../core/api/index.js';
import { HttpError, readContact, route, type Route } from '../console/api/index.js';
import {
  FILE_PRIORITIES,
  METAINFO_LIMITS,
  parseMagnet,
  parseMetainfo,
} from '../snark/api/index.js';
import type { Magnet, Metainfo, Session } from '../snark/api/index.js';

const figure = z.number().min(0).optional();
const goal = z.number().min(0).nullish();

const data = z.object({
  location: z.string(),
  paths: z.array(z.string()),
  pieces: z.string().describe('Base64'),
  files: z.array(z.object({ size: z.number(), modifiedAt: z.number() }).nullable()),
});

const body = z.object({
  source: z.string().describe('A magnet link, or the .torrent file in base64'),
  dir: z.string().optional(),
  network: z.string().optional(),
  paused: z.boolean().optional(),
  priorities: z.array(z.enum(FILE_PRIORITIES)).optional(),
  labels: z.array(z.string()).optional(),
  inOrder: z.boolean().optional(),
  superSeed: z.boolean().optional(),
  upLimit: figure,
  downLimit: figure,
  seedRatio: goal,
  seedMinutes: goal,
  seedIdleMinutes: goal,
  adopted: z.object({
    addedAt: figure,
    finishedAt: figure,
    downloaded: figure,
    uploaded: figure,
    seedingSeconds: figure,
    trackers: z.array(z.array(z.string())).optional(),
    data: data.optional(),
  }),
});

function readSource(source: string): Metainfo | Magnet {
  try {
    return parseMagnet(source) ?? parseMetainfo(Buffer.from(source, 'base64'));
  } catch (error) {
    throw new HttpError(400, `source: ${describeError(error)}`);
  }
}

export function importRoute(session: Session, home: string): Route {
  return route({
    method: 'POST',
    path: '/import',
    summary: 'Take over one torrent of another client. Only "boojum import" may call it',
    body,
    maxBodyBytes: 2 * METAINFO_LIMITS.bytes,
    async handle({ body: { source, adopted, ...options }, raw }) {
      // A caller whose list of pieces is trusted could have any file served or deleted. So this
      // needs the key in console.json, which, unlike the password and the token, never leaves the
      // machine.
      const contact = await readContact(home);
      if (!contact || raw.request.headers.authorization !== `Bearer ${contact.key}`)
        throw new HttpError(
          403,
          'torrents are imported on the machine itself: run "boojum import"',
        );
      const data = adopted.data && {
        ...adopted.data,
        pieces: Buffer.from(adopted.data.pieces, 'base64'),
      };
      await session.add(readSource(source), { ...options, adopted: { ...adopted, data } });
    },
  });
}
