import { VERSION } from '../../../core/api/index.js';
import { route, type ApiRoutes } from '../api/index.js';

/** The routes that describe the server itself. */
export function ownRoutes(
  about: { home: string; instance: string },
  document: () => Record<string, unknown>,
  webapps: () => string[],
): ApiRoutes {
  return {
    routes: (z) => [
      route({
        method: 'GET',
        path: '/router',
        summary: 'Which router this is',
        response: z.object({
          version: z.string(),
          pid: z.int(),
          home: z.string(),
          instance: z.string().describe('New each time the console starts'),
        }),
        handle: () => ({ version: VERSION, pid: process.pid, ...about }),
      }),
      route({
        method: 'GET',
        path: '/webapps',
        summary: 'The names of the webapps that have pages, each at /NAME/',
        response: z.array(z.string()),
        handle: webapps,
      }),
      route({
        method: 'GET',
        path: '/openapi.json',
        summary: 'This document',
        response: z.looseObject({}),
        handle: document,
      }),
    ],
  };
}
