// Finds a gateway with SSDP, the discovery protocol of UPnP.
import { formatAddress, ipAddress } from 'boojum/api';
import type { Gateway, GatewayAccess } from '../gateway.js';
import { resendUntil } from '../resend.js';
import { WanConnection } from './connection.js';
import { askDevice } from './device-http.js';
import { connectionServices, locationOf } from './documents.js';

const SSDP_GROUP = ipAddress('239.255.255.250', 1900);
const MAX_DEVICES = 8;

/** The search names version 1, which devices of version 2 must answer as well. */
const SEARCH = Buffer.from(
  [
    'M-SEARCH * HTTP/1.1',
    `HOST: ${formatAddress(SSDP_GROUP)}`,
    'MAN: "ssdp:discover"',
    'MX: 2',
    'ST: urn:schemas-upnp-org:device:InternetGatewayDevice:1',
    '\r\n',
  ].join('\r\n'),
);

/** A modem lists a service for each line that it could use. This picks the one with an address. */
async function connectionAt(
  access: GatewayAccess,
  location: URL,
  signal: AbortSignal,
): Promise<Gateway> {
  const { text } = await askDevice(access, location, signal);
  const all = connectionServices(text, location).map((each) => new WanConnection(access, each));
  if (!all[0]) throw new Error(`${location.hostname} offers no port forwarding`);
  if (all.length > 1) {
    for (const connection of all) if (await connection.externalHost(signal)) return connection;
  }
  return all[0];
}

/**
 * Returns the default gateway as soon as it proves able to forward ports. If it does not answer the
 * search, any other device on the subnet that can forward ports is used.
 */
export async function discover(access: GatewayAccess, signal: AbortSignal): Promise<Gateway> {
  const { lan, scheduler } = access;
  const gatewayAttempts = new Map<string, Promise<Gateway>>();
  const neighbourLocations = new Map<string, URL>();
  let found: (gateway: Gateway) => void;
  const answer = new Promise<Gateway>((resolve) => (found = resolve));
  const search = await lan.search(SSDP_GROUP, (message, { host }) => {
    const location = lan.isNeighbour(host) ? locationOf(message, host) : undefined;
    if (!location) return;
    if (host !== lan.gateway) {
      if (neighbourLocations.size < MAX_DEVICES) neighbourLocations.set(host, location);
    } else if (gatewayAttempts.size < MAX_DEVICES && !gatewayAttempts.has(location.href)) {
      const attempt = connectionAt(access, location, signal);
      gatewayAttempts.set(location.href, attempt);
      attempt.then(found, () => undefined);
    }
  });
  const send = (): void => void search.send(SEARCH);
  const quick = await resendUntil(answer, send, scheduler, signal).finally(() => search.dispose());
  if (quick) return quick;
  const attempts =
    gatewayAttempts.size > 0
      ? [...gatewayAttempts.values()]
      : [...neighbourLocations.values()].map((location) => connectionAt(access, location, signal));
  return Promise.any(attempts).catch((error: unknown) => {
    throw (error as AggregateError).errors[0] ?? new Error('no device answers');
  });
}
