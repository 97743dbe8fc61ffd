// Serves the console's own pages. All are one HTML document, whose script draws the page that the
// URL names.
import { readFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { installDir } from '../../../core/api/index.js';
import { serveFile } from '../webapps/static-files.js';
import type { RequestTarget } from './request-target.js';

const PAGES = [
  'overview',
  'configclients',
  'configplugins',
  'configlogging',
  'logs',
  'settings',
  'configadvanced',
];

/** The first path segments that the console uses, so no webapp may have these names. */
export const OWN_NAMES = ['api', 'assets', 'login', 'logout', 'torrents', ...PAGES];

const POLICY = [
  "default-src 'self'",
  "img-src 'self' data:",
  "object-src 'none'",
  "base-uri 'self'",
  "form-action 'self'",
  "frame-ancestors 'none'",
].join('; ');

const isPage = (path: string): boolean =>
  /^\/(torrents\/[^/]+)?$/.test(path) || PAGES.includes(path.slice(1));

/** Serves a page or an asset. Resolves to false if the path is neither. */
export async function servePage(
  { base, path }: RequestTarget,
  csrfToken: string,
  response: ServerResponse,
): Promise<boolean> {
  const { method = '' } = response.req;
  const dir = join(installDir(), 'dist', 'plugins', 'console', 'ui');
  // Browsers ask for /favicon.ico on every plugin's page that names no icon.
  const asset = path === '/favicon.ico' ? '/icon.svg' : /^\/assets(\/.*)/s.exec(path)?.[1];
  if (asset) return serveFile([dir], response, asset);
  if (!isPage(path) || !['GET', 'HEAD'].includes(method)) return false;
  const page = await readFile(join(dir, 'index.html'), 'utf8');
  response
    .writeHead(200, {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': POLICY,
    })
    .end(page.replaceAll('%BASE%', base).replaceAll('%CSRF%', csrfToken));
  return true;
}
