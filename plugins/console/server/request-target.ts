// Works out a request's path inside the console, allowing for a reverse proxy's sub-path.
import type { IncomingMessage } from 'node:http';

export interface RequestTarget {
  /**
   * The console's root path as the browser sees it, with a trailing slash. It is safe in HTML
   * without escaping.
   */
  base: string;
  /** The path below that root, with a leading slash. */
  path: string;
  query: URLSearchParams;
}

/**
 * Normalizes a base path to have a slash at each end. Returns undefined if it is not a plain path.
 */
export function asBase(text: string): string | undefined {
  const parts = text.split('/').filter(Boolean);
  if (!parts.every((part) => /^[\w~-][\w.~-]*$/.test(part))) return undefined;
  return ['', ...parts, ''].join('/');
}

/**
 * Also removes the configured sub-path from `request.url`, unless the proxy says that it has done
 * so.
 */
export function locate(request: IncomingMessage, configured: string): RequestTarget {
  const prefix = request.headers['x-forwarded-prefix'];
  const stripped = typeof prefix === 'string' ? asBase(prefix) : undefined;
  const [, whole = '', search = ''] = /^([^?]*)(.*)$/s.exec(request.url ?? '') ?? [];
  const hasBase = stripped === undefined && `${whole}/`.startsWith(configured);
  const path = hasBase ? `/${whole.slice(configured.length)}` : whole;
  request.url = path + search;
  return { base: stripped ?? configured, path, query: new URLSearchParams(search) };
}
