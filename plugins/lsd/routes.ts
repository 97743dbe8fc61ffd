import { route, type ApiRoutes } from 'boojum/api';
import type { LocalDiscovery } from './discovery.js';

export const lsdRoutes = (discovery: LocalDiscovery): ApiRoutes => ({
  routes: (z) => [
    route({
      method: 'GET',
      path: '/lsd',
      summary: 'Whether local discovery runs, and its packet counts',
      response: z.object({
        active: z.boolean(),
        torrents: z.int(),
        sent: z.int(),
        received: z.int(),
        dropped: z.object({ malformed: z.int(), rateLimited: z.int() }),
      }),
      handle: () => discovery.status(),
    }),
  ],
});
