// Checks that keep other web pages from calling the console through the user's browser.
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';

/**
 * Checks the Host header, to stop DNS rebinding. That attack needs a host name, so IP addresses are
 * allowed.
 */
export function isAllowedHost(header: string, allowed: readonly string[]): boolean {
  const host = header.toLowerCase();
  const [, v6, plain] = /^(?:\[(.+)\]|([\w.-]+?)\.?)(?::\d+)?$/.exec(host) ?? [];
  if (plain === undefined) return isIP(v6 ?? '') === 6;
  const isListed = allowed.includes(plain) || allowed.includes(host);
  return isListed || plain === 'localhost' || isIP(plain) === 4;
}

/**
 * Whether a request comes from another site, or another port of this host. Following a link to the
 * console does not count.
 */
export function isCrossSite(
  { headers, method }: Pick<IncomingMessage, 'headers' | 'method'>,
  allowed: readonly string[],
): boolean {
  const { origin, host = '', 'sec-fetch-site': site = 'none' } = headers;
  if (site !== 'none' && site !== 'same-origin') {
    return method !== 'GET' || headers['sec-fetch-dest'] !== 'document';
  }
  if (origin === undefined) return false;
  // A reverse proxy may have replaced the Host header with ours.
  return !URL.canParse(origin) || ![host.toLowerCase(), ...allowed].includes(new URL(origin).host);
}
