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
      port: z.int().nullable().describe('Null while it is off on the internet'),
      i2p: counts
        .extend({ url: z.string(), state: z.string().describe('Of its SAM session') })
        .nullable()
        .describe('Null while it is off on I2P'),
    });
    const summary = 'What our own tracker holds, and its request counts';
    const path = '/tracker-server';
    return [route({ method: 'GET', path, summary, response, handle: () => app.status() })];
  },
});
