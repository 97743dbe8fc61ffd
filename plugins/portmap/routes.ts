import { route, type ApiRoutes } from 'boojum/api';
import type { PortMapping } from './service.js';

export const portmapRoutes = (mapping: PortMapping): ApiRoutes => ({
  routes: (z) => [
    route({
      method: 'GET',
      path: '/portmap',
      summary: 'Whether the gateway forwards the peer port',
      response: z.object({
        state: z.enum(['off', 'searching', 'mapped', 'failed']),
        message: z.string(),
        method: z.enum(['NAT-PMP', 'UPnP']).nullable(),
        externalHost: z.string().nullable(),
        externalPort: z.int().nullable(),
      }),
      handle: () => mapping.status(),
    }),
  ],
});
