import { I2P_LINKED_NETWORK, I2P_NETWORK, IP_NETWORK } from '../../snark/api/index.js';
import { isI2pNetwork, isI2pUrl, networksOf } from '../../snark/api/index.js';
import { RequestError } from '../../snark/api/index.js';

/** Throws before a name can reach the wrong side: an I2P name DNS, or any other name I2P. */
export function checkSide(network: string, { hostname, href }: URL): void {
  if (isI2pUrl(href) === isI2pNetwork(network)) return;
  throw new Error(
    isI2pNetwork(network)
      ? `${hostname} is not on I2P, and cannot be reached from it`
      : `${hostname} is on I2P, and cannot be reached from outside it`,
  );
}

/** The one of a torrent's networks that reaches a URL, if any does. */
export const networkFor = (url: string, choice: string): string | undefined =>
  networksOf(choice).find((network) => isI2pNetwork(network) === isI2pUrl(url));

/** A torrent that will be seen on the internet is never fetched by the I2P-only destination. */
export function fetchNetwork(url: string, choice = isI2pUrl(url) ? I2P_NETWORK : IP_NETWORK) {
  return networkFor(url, choice) ?? (isI2pUrl(url) ? I2P_LINKED_NETWORK : choice);
}

/**
 * The network with which to fetch a .torrent and then to add it, given the user's choice and
 * `Session.network`. One that comes from I2P stays there. Undefined leaves it to its trackers.
 */
export function networkOfSource(
  url: string,
  given: string | undefined,
  service: string,
): string | undefined {
  if (service === I2P_NETWORK && (given ?? service) !== service)
    throw new RequestError('conflict', `snark.network is i2p, so no torrent can be on ${given}`);
  return given ?? (service === I2P_NETWORK || isI2pUrl(url) ? I2P_NETWORK : undefined);
}
