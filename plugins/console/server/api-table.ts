import type { IncomingMessage, ServerResponse } from 'node:http';
import fastify, { type FastifyError, type FastifyInstance, type FastifyReply } from 'fastify';
import { z } from 'zod';
import { gzipFor } from './bodies.js';
import { formatBytes, type Disposable, type Logger } from '../../../core/api/index.js';
import { API_PREFIX, HttpError, type ApiRoutes, type Route } from '../api/index.js';
import { sendError } from './errors.js';
import { check, readJson, textReader } from './input.js';
import { Mount } from './mount.js';
import { openApiDocument, operation } from './openapi.js';

const MAX_BODY_BYTES = 1024 * 1024;
const COMPRESS_FROM_BYTES = 64 * 1024;
const NO_BYTES = Buffer.alloc(0);

function newApp(): FastifyInstance {
  const app = fastify({
    routerOptions: { maxParamLength: 4096, ignoreTrailingSlash: true },
    frameworkErrors: (_error, _request, reply) =>
      sendError(reply.raw, new HttpError(400, 'the path is malformed')),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.setErrorHandler<FastifyError>(({ statusCode = 400, message }, request, reply) => {
    const tooLarge = `the body is over the limit of ${formatBytes(request.routeOptions.bodyLimit)}`;
    sendError(
      reply.hijack().raw,
      new HttpError(statusCode, statusCode === 413 ? tooLarge : message),
    );
  });
  app.setNotFoundHandler(({ method }, reply) => {
    const message = `no route takes ${method} at this path; see ${API_PREFIX}/openapi.json`;
    sendError(reply.raw, new HttpError(404, message));
  });
  return app;
}

/** Large responses are compressed: a list of 10,000 torrents is megabytes of repetitive text. */
async function sendJson(reply: FastifyReply, result: unknown): Promise<void> {
  const plain = Buffer.from(JSON.stringify(result));
  const packed = await gzipFor(reply.request.raw, plain, COMPRESS_FROM_BYTES);
  if (packed) reply.header('Content-Encoding', 'gzip');
  await reply.type('application/json; charset=utf-8').send(packed ?? plain);
}

function addRoute(app: FastifyInstance, route: Route, mount: Mount): void {
  const { method, path } = route;
  if (!path.startsWith('/')) throw new Error('its path must start with a slash');
  const readParams = textReader(route.params, 'path');
  const readQuery = textReader(route.query, 'query');
  app.route<{ Body: Buffer | undefined }>({
    method,
    url: API_PREFIX + path,
    bodyLimit: route.maxBodyBytes ?? MAX_BODY_BYTES,
    handler: async ({ params, query, body: bytes = NO_BYTES, headers, raw }, reply) => {
      await mount.serve(`${method} ${path}`, reply.raw, async (signal) => {
        const result = await route.handle({
          params: readParams(params),
          query: readQuery(query),
          body: route.body && check(route.body, readJson(bytes, headers['content-type']), 'body'),
          bytes,
          signal,
          raw: { request: raw, response: reply.raw },
        });
        if (route.produces !== undefined) return;
        if (result === undefined) await reply.code(route.status ?? 204).send();
        else await sendJson(reply.code(route.status ?? 200), result);
      });
      reply.hijack();
    },
  });
}

/**
 * Serves the routes under /api/v1. A fastify instance's routes cannot change once it is ready, so
 * each change builds a new instance for later requests. Requests under way finish on the old one.
 */
export class ApiTable {
  private readonly mounts = new Map<Mount, Promise<readonly Route[]>>();
  private app: Promise<FastifyInstance> | undefined;
  private served: Route[] = [];

  constructor(
    private readonly log: Logger,
    /** Limits the wait for a plugin's routes, since every API request waits meanwhile. */
    private readonly inTime: <T>(work: Promise<T>) => Promise<T>,
  ) {}

  add(contribution: ApiRoutes): Disposable {
    const mount = new Mount(this.log);
    this.load(mount, contribution);
    const watch = contribution.onChange?.(() => {
      if (this.mounts.has(mount)) this.load(mount, contribution);
    });
    return {
      dispose: () => {
        this.mounts.delete(mount);
        this.app = undefined;
        mount.close();
        return watch?.dispose();
      },
    };
  }

  document(): Record<string, unknown> {
    return openApiDocument(this.served);
  }

  async dispatch(request: IncomingMessage, response: ServerResponse): Promise<void> {
    (await (this.app ??= this.build())).routing(request, response);
  }

  private load(mount: Mount, contribution: ApiRoutes): void {
    const routes = (async () => [...(await contribution.routes(z))])();
    this.mounts.set(
      mount,
      this.inTime(routes).catch((error: unknown) => {
        this.log.error("a plugin's routes are left out", error);
        void this.addWhenReady(mount, routes);
        return [];
      }),
    );
    this.app = undefined;
  }

  /**
   * Adds routes that missed the deadline once they are ready, since the machine may only have been
   * busy.
   */
  private async addWhenReady(mount: Mount, routes: Promise<readonly Route[]>): Promise<void> {
    if (!(await routes.catch(() => undefined)) || !this.mounts.has(mount)) return;
    this.mounts.set(mount, routes);
    this.app = undefined;
  }

  private async build(): Promise<FastifyInstance> {
    const app = newApp();
    const served: Route[] = [];
    for (const [mount, routes] of [...this.mounts]) {
      for (const route of await routes) {
        try {
          // This throws for a route that OpenAPI cannot describe, which would otherwise break the
          // whole document.
          operation(route);
          addRoute(app, route, mount);
          served.push(route);
        } catch (error) {
          this.log.error(`the route ${route.method} ${route.path} is left out`, error);
        }
      }
    }
    this.served = served;
    await app.ready();
    return app;
  }
}
