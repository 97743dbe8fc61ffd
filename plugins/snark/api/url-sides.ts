// Whether the URL of a tracker or a web seed is on I2P or on the ordinary internet.
import { isIP } from 'node:net';
import { hostScope, ipAddress, isI2pHost, isPort } from './address.js';

/** Every I2P URL has one of these. The quick test spares thousands of torrents some parsing. */
const MAYBE_I2P = /i2p|[^!-~]|%|[\w~-]{43}/i;
/** For text that is no valid URL, as when its scheme is missing or its port is too large. */
const LOOSE_HOST = /^(?:[^/]*\/\/+)?(?:[^/?#]*@)?([^/?#:\s]*)/;

/** The host `i2p` counts too: in `http://i2p/DESTINATION/announce`, the path names the real one. */
export function isI2pUrl(url: string): boolean {
  if (!MAYBE_I2P.test(url)) return false;
  const parsed = URL.canParse(url) ? new URL(url).hostname : '';
  const host = parsed || (LOOSE_HOST.exec(url.trim())?.[1] ?? '');
  // Only the hosts of http and a few other schemes come out of the parser with escapes undone.
  return /^i2p\.*$/i.test(host) || isI2pHost(host.replace(/%3d/gi, '=').replace(/%7e/gi, '~'));
}

/** Whether Boojum could reach it on the ordinary internet: by HTTP, or as a UDP tracker. */
export function isInternetUrl(url: string): boolean {
  if (!/^\s*(https?|udp):\/\/[^/]/i.test(url) || !URL.canParse(url) || isI2pUrl(url)) return false;
  const { protocol, hostname, port } = new URL(url);
  const { host } = ipAddress(hostname, 0);
  if ((protocol === 'udp:' || port !== '') && !isPort(Number(port))) return false;
  if (isIP(host) !== 0) return hostScope(host) !== 'none';
  return /^[\w-]+(\.[\w-]+)*\.?$/.test(host) && !/\.onion\.?$/i.test(host);
}
