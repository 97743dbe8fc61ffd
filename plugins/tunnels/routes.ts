import { route, type ApiRoutes } from 'boojum/api';
import { TUNNEL_STATES } from './status.js';
import type { Tunnels } from './tunnels.js';

export const tunnelRoutes = (tunnels: Tunnels): ApiRoutes => ({
  routes(z) {
    const params = z.object({ name: z.string() });
    const response = z.object({
      tunnels: z.array(
        z.object({
          name: z.string(),
          description: z.string(),
          type: z.string(),
          state: z.enum(TUNNEL_STATES),
          message: z.string().nullable(),
          local: z.string().nullable(),
          targets: z.array(z.string()),
          address: z.string().nullable(),
          connections: z.int(),
          notes: z.array(z.string()),
        }),
      ),
      problems: z.array(z.string()),
    });
    const list = () => tunnels.list();
    return [
      route({
        method: 'GET',
        path: '/tunnels',
        summary: 'The I2P tunnels',
        response,
        handle: list,
      }),
      route({
        method: 'POST',
        path: '/tunnels/reload',
        summary: 'Read the tunnel files again, and apply what has changed',
        response,
        handle: () => tunnels.reload().then(list),
      }),
      route({
        method: 'POST',
        path: '/tunnels/:name/start',
        summary: 'Start a tunnel, as its file now defines it',
        params,
        response,
        handle: ({ params }) => tunnels.startOne(params.name).then(list),
      }),
      route({
        method: 'POST',
        path: '/tunnels/:name/stop',
        summary: 'Stop a tunnel, and end its connections',
        params,
        response,
        handle: ({ params }) => tunnels.stopOne(params.name).then(list),
      }),
    ];
  },
});
