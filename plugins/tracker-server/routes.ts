import { route, type ApiRoutes } from 'boojum/api';
import type { TrackerServerApp } from './app.js';

export const trackerRoutes = (app: TrackerServerApp): ApiRoutes => ({
  routes(z) {
    const counts = z.object({
      torrents: z.int(),
      peers: z.int(),
      announces: z.int(),
      scrapes: z.int(),
      refused: z.int(),
      dropped: z.object({ malformed: z.int(), rateLimited: z.int() }),
    });
    const response = counts.extend({
      port: z.int().nullable().describe('Null unless the tracker runs on the internet'),
      i2p: counts
        .extend({
          url: z.string(),
          state: z.string().describe("The state of the tracker's SAM session"),
        })
        .nullable()
        .describe('Null unless the tracker runs on I2P'),
    });
    const summary = "The built-in tracker's counts of torrents, peers and requests";
    const path = '/tracker-server';
    return [route({ method: 'GET', path, summary, response, handle: () => app.status() })];
  },
});
