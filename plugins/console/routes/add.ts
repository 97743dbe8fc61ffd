import { z } from 'zod';
import { describeError } from '../../../core/api/index.js';
import { fetchMetainfo, isHttpUrl } from '../../net/api/index.js';
import {
  METAINFO_LIMITS,
  networkNotice,
  networkOfSource,
  parseMagnet,
  type AddOptions,
} from '../../snark/api/index.js';
import { parseMetainfoFrom, type Magnet, type Metainfo } from '../../snark/api/index.js';
import { HttpError, route, type AddedReply, type ApiRequest, type Route } from '../api/index.js';
import { orBadRequest } from '../server/errors.js';
import { optionShape, statusSchema } from './options.js';
import { folder, networkChoice, peerList, priority } from './schemas.js';
import type { Services } from './services.js';

const addFields = {
  dir: folder.describe(
    "The data goes to DIR/NAME. Defaults to the folder of the torrent's label, or snark.dir",
  ),
  peers: peerList,
  paused: z.boolean(),
  priorities: z
    .array(priority)
    .describe('By file index. Files beyond the end of the list are normal'),
  network: networkChoice,
};

const notice = z
  .string()
  .optional()
  .describe('Which network it was put on, if it has trackers on both sides');

/**
 * Never a path: the API reads no file that a client names. `network` is the one to add it on, which
 * for a torrent that came over an overlay is that overlay, unless another was chosen.
 */
export async function readSource(
  services: Services,
  { source, network: chosen }: { source: string; network?: string },
  signal: AbortSignal,
): Promise<{ found: Metainfo | Magnet; network?: string }> {
  if (isHttpUrl(source)) {
    const network = networkOfSource(source, chosen, services.session.network, services.extensions);
    const found = await fetchMetainfo(source, services, { signal, network }).catch(
      (error: unknown) => {
        throw new HttpError(502, describeError(error));
      },
    );
    return { found, network };
  }
  const found = orBadRequest(() => parseMagnet(source));
  if (found) return { found, network: chosen };
  throw new HttpError(400, 'source: give an http(s) URL, a magnet link or an info-hash');
}

export function readUpload({ bytes, raw }: ApiRequest): Metainfo {
  if (raw.request.headers['content-type']?.startsWith('multipart/')) {
    throw new HttpError(415, 'send the .torrent file itself as the body, not a form');
  }
  return orBadRequest(() => parseMetainfoFrom('the upload', bytes));
}

export function addRoutes(services: Services): Route[] {
  const { session } = services;
  const addOptions = z
    .strictObject({ ...optionShape(session.torrentOptions()), ...addFields })
    .partial();
  const addedStatus = statusSchema(session).extend({ notice });

  async function add(source: Metainfo | Magnet, options: AddOptions): Promise<AddedReply> {
    const status = (await session.add(source, options)).status();
    return { ...status, notice: networkNotice(source, status.network, services.extensions) };
  }

  return [
    route({
      method: 'POST',
      path: '/torrents',
      summary: 'Add a torrent by URL, magnet link or info-hash',
      body: addOptions.extend({ source: z.string().trim() }),
      status: 201,
      response: addedStatus,
      async handle({ body: { source, ...options }, signal }) {
        const { found, network } = await readSource(services, { source, ...options }, signal);
        return add(found, { ...options, network });
      },
    }),
    route({
      method: 'POST',
      path: '/torrents/upload',
      summary: 'Add the .torrent file that is the body',
      query: addOptions,
      consumes: 'application/x-bittorrent',
      maxBodyBytes: METAINFO_LIMITS.bytes,
      status: 201,
      response: addedStatus,
      handle: (request) => add(readUpload(request), request.query),
    }),
  ];
}
