import { z } from 'zod';
import {
  chooseNetwork,
  networkNotice,
  METAINFO_LIMITS,
  type Magnet,
  type Metainfo,
} from '../../snark/api/index.js';
import { swarmHash } from '../../snark/api/index.js';
import { route, type PreviewReply, type Route } from '../api/index.js';
import { readSource, readUpload } from './add.js';
import { bytes, count, networkChoice } from './schemas.js';
import type { Services } from './services.js';

const preview = z.object({
  infoHash: z.string().describe('For a v2-only torrent, the first 20 bytes of its hash'),
  name: z.string().nullable(),
  length: bytes.nullable(),
  private: z.boolean(),
  comment: z.string().nullable(),
  files: z
    .array(z.object({ index: count, path: z.string(), length: bytes }))
    .nullable()
    .describe('In the order that `priorities` takes. Null for a magnet link'),
  network: z.string().describe('That it would go on'),
  onBothSides: z
    .boolean()
    .optional()
    .describe('It has trackers on both the internet and an overlay'),
  added: z.boolean().describe('The router has it already'),
});

export function previewRoutes(services: Services): Route[] {
  function describe(source: Metainfo | Magnet, chosen?: string): PreviewReply {
    const infoHash = swarmHash(source);
    const { session, extensions } = services;
    const added = session.torrents().some((each) => each.infoHash === infoHash);
    const network = chooseNetwork(source, { network: chosen }, session.network, extensions);
    const sides =
      networkNotice(source, network, extensions) === undefined ? {} : { onBothSides: true };
    const known = { infoHash, name: source.name, added, network, ...sides };
    if (!('geometry' in source)) {
      return { ...known, length: null, private: false, comment: null, files: null };
    }
    const { length, comment } = source;
    const files = source.files.map(({ path, length }, index) => ({ index, path, length }));
    return { ...known, length, private: source.private, comment, files };
  }

  return [
    route({
      method: 'POST',
      path: '/preview',
      summary: 'What a URL or magnet link holds, without adding it',
      body: z.strictObject({ source: z.string().trim(), network: networkChoice.optional() }),
      response: preview,
      async handle({ body, signal }) {
        const { found, network } = await readSource(services, body, signal);
        return describe(found, network);
      },
    }),
    route({
      method: 'POST',
      path: '/preview/upload',
      summary: 'The same, for the .torrent file that is the body',
      consumes: 'application/x-bittorrent',
      maxBodyBytes: METAINFO_LIMITS.bytes,
      response: preview,
      handle: (request) => describe(readUpload(request)),
    }),
  ];
}
