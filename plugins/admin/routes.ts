import { z } from 'zod';
import { describeError, HostError, type Clients, type Plugins } from '../../core/api/index.js';
import { HttpError, route, type Route } from '../console/api/index.js';
import type { FetchServices } from '../net/api/index.js';
import { installFromUrl, updateFromUrl } from './download.js';
import { client, installation, named, plugin } from './schemas.js';

const STATUS_BY_KIND = { invalid: 400, 'not-found': 404, conflict: 409 };
/** The status when an app or plugin did not start, or a URL did not answer. */
const FAILED_DEPENDENCY = 424;
/** These routes need these plugins, so they refuse to stop them. */
const SERVING = ['admin', 'console'];

const httpUrl = z.url({ protocol: /^https?$/ });

function clientRoutes(clients: Clients): Route[] {
  return [
    route({
      method: 'GET',
      path: '/clients',
      summary: 'The client apps and their states',
      response: z.array(client),
      handle: () => clients.list(),
    }),
    route({
      method: 'POST',
      path: '/clients/:name/start',
      summary: 'Start a client app now',
      params: named,
      response: client,
      handle: ({ params }) => clients.start(params.name),
    }),
    route({
      method: 'POST',
      path: '/clients/:name/stop',
      summary: 'Stop a client app',
      params: named,
      response: client,
      handle({ params: { name }, signal }) {
        const own = clients
          .list()
          .find((app) => app.main === 'console' && [app.name, app.main].includes(name));
        if (!own) return clients.stop(name);
        // The console is stopped only after it has sent this response.
        signal.addEventListener('abort', () => void clients.stop(name).catch(() => undefined));
        return { ...own, state: 'stopping' as const };
      },
    }),
  ];
}

function pluginRoutes(plugins: Plugins): Route[] {
  const needs = (from: string, name: string): boolean =>
    from === name || plugins.find(from).depends.some((needed) => needs(needed.name, name));
  return [
    route({
      method: 'GET',
      path: '/plugins',
      summary: 'The plugins and their states',
      response: z.array(plugin),
      handle: () => plugins.list(),
    }),
    route({
      method: 'GET',
      path: '/plugins/:name',
      summary: 'One plugin',
      params: named,
      response: plugin,
      handle: ({ params }) => plugins.find(params.name),
    }),
    route({
      method: 'POST',
      path: '/plugins/:name/start',
      summary: 'Start a plugin, and switch it on in plugins.config',
      params: named,
      response: plugin,
      async handle({ params: { name } }) {
        await plugins.start(name);
        return plugins.find(name);
      },
    }),
    route({
      method: 'POST',
      path: '/plugins/:name/stop',
      summary: 'Stop a plugin and those that depend on it, and switch it off in plugins.config',
      params: named,
      response: plugin,
      async handle({ params: { name } }) {
        if (SERVING.some((serving) => needs(serving, name))) {
          throw new HttpError(409, `the API itself needs ${name}; switch it off in plugins.config`);
        }
        await plugins.stop(name);
        return plugins.find(name);
      },
    }),
    route({
      method: 'DELETE',
      path: '/plugins/:name',
      summary: 'Remove a plugin and its data',
      params: named,
      handle: ({ params }) => plugins.remove(params.name),
    }),
  ];
}

function installRoutes(plugins: Plugins, context: FetchServices): Route[] {
  return [
    route({
      method: 'POST',
      path: '/plugins/upload',
      summary:
        "Install or update from an su3 file of a trusted signer. It runs with the router's rights",
      query: z.strictObject({ name: z.string().optional().describe('It must update this plugin') }),
      consumes: 'application/octet-stream',
      // router.maxPluginSize is checked later, since it can change after this route is built.
      maxBodyBytes: Math.max(2 * plugins.maxPackageBytes(), 256 * 1024 * 1024),
      response: installation,
      handle: ({ query: { name }, bytes }) =>
        name === undefined ? plugins.install(bytes) : plugins.update(name, bytes),
    }),
    route({
      method: 'POST',
      path: '/plugins',
      summary: 'Install or update from the URL of an su3 file',
      body: z.strictObject({ url: httpUrl }),
      response: installation,
      handle: ({ body, signal }) => installFromUrl(body.url, plugins, context, signal),
    }),
    route({
      method: 'POST',
      path: '/plugins/offered',
      summary: 'Install an unsigned folder that the local command line has put in the home folder',
      body: z.strictObject({ ticket: z.string() }),
      response: installation,
      handle: ({ body }) => plugins.installOffered(body.ticket),
    }),
    route({
      method: 'POST',
      path: '/plugins/:name/update',
      summary: "Update from a URL, or from the plugin's updateURL.su3",
      params: named,
      query: z.strictObject({ url: httpUrl.optional() }),
      response: installation,
      handle: ({ params, query, signal }) =>
        updateFromUrl({ ...params, ...query }, plugins, context, signal),
    }),
  ];
}

function withStatuses(inner: Route): Route {
  return {
    ...inner,
    async handle(request) {
      try {
        return await inner.handle(request);
      } catch (error) {
        if (error instanceof HttpError) throw error;
        const status = error instanceof HostError ? STATUS_BY_KIND[error.kind] : FAILED_DEPENDENCY;
        throw new HttpError(status, describeError(error));
      }
    },
  };
}

export function adminRoutes(clients: Clients, plugins: Plugins, context: FetchServices): Route[] {
  const all = [
    ...clientRoutes(clients),
    ...pluginRoutes(plugins),
    ...installRoutes(plugins, context),
  ];
  return all.map(withStatuses);
}
