// Torrents and redirects contain URLs that anyone can choose. These guards keep such URLs from
// aiming our requests at the user's own services. They follow libtorrent's ssrf_mitigation.
import { unescape } from 'node:querystring';
import { hostScope } from '../../snark/api/index.js';

/** One request in a chain of redirects. */
export interface Hop {
  url: URL;
  /** The IP address that the request would be sent to, after any name look-up. */
  host: string;
  /** The address of the server that redirected here, or undefined for the first request. */
  from: string | undefined;
}

/** Returns why a request must not be sent, or undefined if it may be. */
export type RequestGuard = (hop: Hop) => string | undefined;

/** A host that is still a name is looked up by a proxy or an I2P router, and is not local. */
const isLocal = (host: string): boolean => ['loopback', 'local'].includes(hostScope(host));

export const guardRedirects: RequestGuard = ({ host, from }) =>
  from !== undefined && !isLocal(from) && isLocal(host)
    ? 'it redirects from the internet to the local network'
    : undefined;

export const guardTracker: RequestGuard = (hop) => {
  const path = unescape(hop.url.pathname);
  // Some servers unescape a path before they resolve `..` in it.
  const isTrackerPath = /^\/(announce|scrape)/.test(path) && !path.includes('..');
  return hostScope(hop.host) === 'loopback' && !isTrackerPath
    ? 'a tracker on this machine must have a path that starts with /announce'
    : guardRedirects(hop);
};

export const guardWebSeed: RequestGuard = (hop) =>
  isLocal(hop.host) && hop.url.search !== ''
    ? 'a web seed on the local network may not have a query in its URL'
    : guardRedirects(hop);

/** A guard that a setting turns off, and whose refusals name that setting. */
export function switchable(guard: RequestGuard, key: string, isOn: () => boolean): RequestGuard {
  return (hop) => {
    const reason = isOn() ? guard(hop) : undefined;
    return reason && `${reason}; ${key}=false allows it`;
  };
}
