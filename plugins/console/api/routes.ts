import type { IncomingMessage, ServerResponse } from 'node:http';
import type { z, ZodObject, ZodType } from 'zod';
import { extensionPoint, type Disposable } from '../../../core/api/index.js';

export const API_PREFIX = '/api/v1';

/** Answers a request with this status and message. Any other error is a 500, and is logged. */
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
  /** Below /api/v1, with `:name` for each parameter: `/feeds/:id`. */
  path: string;
  summary: string;
  /** Text in the path and query is converted to the numbers, booleans and lists that these ask for. */
  params?: ZodObject & ZodType<Params>;
  query?: ZodObject & ZodType<Query>;
  /** Of a JSON body. */
  body?: ZodType<Body>;
  /** The media type of a body that is not JSON. */
  consumes?: string;
  /** Defaults to 1 MiB. */
  maxBodyBytes?: number;
  /** Describes what `handle` returns, which is sent as JSON. */
  response?: ZodType<Result>;
  /** The media type of an answer that `handle` itself writes to `raw.response`. */
  produces?: string;
  /** Of success. Defaults to 200, or to 204 where `handle` returns nothing. */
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
  /** Called each time a console takes them up. It brings zod, so that a plugin need not load it. */
  routes(zod: typeof z): readonly Route[] | Promise<readonly Route[]>;
  /** For routes that change: call `listener` to have `routes` called again. No request is cut off. */
  onChange?(listener: () => void): Disposable;
}
export const ApiRoutes = extensionPoint<ApiRoutes>('console.ApiRoutes');
