// The routes that create a .torrent from files on the router's machine.
import { resolve } from 'node:path';
import { z } from 'zod';
import { HttpError, route, type Route } from '../api/index.js';
import { Creations } from '../creation/creations.js';
import { mediaHeaders } from './media.js';
import { bytes, folder, networkChoice, fraction } from './schemas.js';
import type { Services } from './services.js';

const params = z.object({ id: z.string() });

const creationRequest = z.strictObject({
  path: folder.describe("A file or folder on the router's machine"),
  trackers: z.array(z.array(z.url({ protocol: /^(https?|udp)$/ })).min(1)).optional(),
  webSeeds: z.array(z.url({ protocol: /^https?$/ })).optional(),
  format: z.enum(['v1', 'v2', 'hybrid']).optional().describe('v1 if left out'),
  comment: z.string().optional(),
  private: z.boolean().optional(),
  pieceBytes: z.int().optional().describe('A power of two. Chosen from the size if left out'),
  seed: z.boolean().default(false).describe('Add the new torrent and seed it from path'),
  labels: z.array(z.string()).optional().describe('Labels for the new torrent, if seed is true'),
  network: networkChoice.optional(),
});

const creation = z.object({
  id: z.string(),
  path: z.string(),
  name: z.string(),
  state: z.enum(['hashing', 'done', 'failed']),
  progress: fraction,
  length: bytes,
  infoHash: z.string().nullable(),
  seeding: z.boolean().describe('The new torrent has been added to the session'),
  notices: z
    .array(z.string())
    .describe('Files that were left out, or why the torrent was not added'),
  error: z.string().nullable(),
});

export function createRoutes(services: Services): Route[] {
  const creations = new Creations(services);
  return [
    route({
      method: 'POST',
      path: '/creations',
      summary: 'Start creating a torrent from a file or folder',
      body: creationRequest,
      status: 202,
      response: creation,
      handle: ({ body, signal }) => creations.begin({ ...body, path: resolve(body.path) }, signal),
    }),
    route({
      method: 'GET',
      path: '/creations',
      summary: 'List the running and recently finished creations',
      response: z.array(creation),
      handle: () => creations.list(),
    }),
    route({
      method: 'GET',
      path: '/creations/:id',
      summary: 'The state and progress of one creation',
      params,
      response: creation,
      handle: ({ params }) => creations.find(params.id).status,
    }),
    route({
      method: 'GET',
      path: '/creations/:id/metainfo',
      summary: 'The .torrent file that was made',
      params,
      produces: 'application/x-bittorrent',
      handle({ params, raw: { response } }) {
        const { bytes, status } = creations.find(params.id);
        if (!bytes) throw new HttpError(409, status.error ?? `${status.name} is still being read`);
        const headers = mediaHeaders(`${status.name}.torrent`, true);
        response.writeHead(200, { ...headers, 'Content-Type': 'application/x-bittorrent' });
        response.end(bytes);
      },
    }),
    route({
      method: 'DELETE',
      path: '/creations/:id',
      summary: 'Cancel a creation, or forget a finished one. A torrent that it added is kept',
      params,
      handle: ({ params }) => creations.forget(params.id),
    }),
  ];
}
