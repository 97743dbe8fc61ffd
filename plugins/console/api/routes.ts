import type { IncomingMessage, ServerResponse } from 'node:http';
import type { z, ZodObject, ZodType } from 'zod';
import { extensionPoint, type Disposable } from '../../../core/api/index.js';

export const API_PREFIX = '/api/v1';

/**
 * A handler throws this to answer with a status and message. Any other error gives a 500, and is
 * logged.
 */
export class HttpError extends Error {
  override readonly name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A request that has passed authentication and its route's schemas. */
export interface ApiRequest<Params = unknown, Query = unknown, Body = unknown> {
  params: Params;
  query: Query;
  body: Body;
  /** The body as it was sent. */
  bytes: Buffer;
  /** Aborted once the client has gone, or the route is withdrawn. */
  signal: AbortSignal;
  raw: { request: IncomingMessage; response: ServerResponse };
}

export interface Route<Params = unknown, Query = unknown, Body = unknown, Result = unknown> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** The path below /api/v1, with `:name` for each parameter: `/feeds/:id`. */
  path: string;
  summary: string;
  /**
   * The schemas of the path's parameters and the query. Text is converted to the numbers, booleans
   * and lists that they expect.
   */
  params?: ZodObject & ZodType<Params>;
  query?: ZodObject & ZodType<Query>;
  /** The schema of a JSON body. */
  body?: ZodType<Body>;
  /** The media type of a body that is not JSON. */
  consumes?: string;
  /** Defaults to 1 MiB. */
  maxBodyBytes?: number;
  /** Describes what `handle` returns, which is sent as JSON. */
  response?: ZodType<Result>;
  /** The media type of an answer that `handle` itself writes to `raw.response`. */
  produces?: string;
  /** The status on success. Defaults to 200, or to 204 if `handle` returns nothing. */
  status?: number;
  handle(request: ApiRequest<Params, Query, Body>): NoInfer<Result> | Promise<NoInfer<Result>>;
}

/** Gives `handle` the types of the route's schemas. */
export function route<Params, Query, Body, Result>(
  definition: Route<Params, Query, Body, Result>,
): Route {
  return definition;
}

/** Routes under /api/v1. They need the same credentials as the rest, and are in the OpenAPI document. */
export interface ApiRoutes {
  /**
   * Called when the console loads these routes. It is given zod, so that a plugin need not load
   * that itself.
   */
  routes(zod: typeof z): readonly Route[] | Promise<readonly Route[]>;
  /** For routes that change: call `listener` to have `routes` called again. No request is cut off. */
  onChange?(listener: () => void): Disposable;
}
export const ApiRoutes = extensionPoint<ApiRoutes>('console.ApiRoutes');
