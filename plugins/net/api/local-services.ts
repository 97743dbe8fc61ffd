import { extensionPoint, type Extensions } from '../../../core/api/index.js';
import { hostScope, IP_NETWORK, ipAddress, transportFor } from '../../snark/api/index.js';
import type { Transport } from '../../snark/api/index.js';

/** Reaches this machine and nothing else, whatever net.proxy and net.bind say. */
export const LoopbackTransport = extensionPoint<Transport>('net.LoopbackTransport');

export const isThisMachine = (host: string): boolean =>
  /^localhost\.?$/i.test(host) || hostScope(ipAddress(host, 0).host) === 'loopback';

/**
 * The Transport for a service that the user named in a setting. A service on this machine is
 * reached directly, so `host` must never come from a torrent, a peer or a redirect.
 */
export function serviceTransport(extensions: Extensions, host: string): Transport {
  const [loopback] = isThisMachine(host) ? extensions.all(LoopbackTransport) : [];
  return loopback ?? transportFor(extensions, IP_NETWORK);
}
