// SSDP, from the UPnP Device Architecture.
import { formatAddress, ipAddress } from 'boojum/api';
import type { Gateway, Surroundings } from '../gateway.js';
import { resendUntil } from '../resend.js';
import { WanConnection } from './connection.js';
import { askDevice } from './device-http.js';
import { connectionServices, locationOf } from './documents.js';

const SSDP_GROUP = ipAddress('239.255.255.250', 1900);
const MAX_DEVICES = 8;

/** A device of version 2 must answer for version 1 as well. */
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

/** A modem lists each line that it could use. The one that has an address is in use. */
async function connectionAt(
  around: Surroundings,
  location: URL,
  signal: AbortSignal,
): Promise<Gateway> {
  const { text } = await askDevice(around, location, signal);
  const all = connectionServices(text, location).map((each) => new WanConnection(around, each));
  if (!all[0]) throw new Error(`${location.hostname} offers no port forwarding`);
  if (all.length > 1) {
    for (const connection of all) if (await connection.externalHost(signal)) return connection;
  }
  return all[0];
}

/** Takes our gateway as soon as it proves able to forward ports, and else any neighbour that is. */
export async function discover(around: Surroundings, signal: AbortSignal): Promise<Gateway> {
  const { lan, scheduler } = around;
  const ofGateway = new Map<string, Promise<Gateway>>();
  const ofNeighbours = new Map<string, URL>();
  let found: (gateway: Gateway) => void;
  const answer = new Promise<Gateway>((resolve) => (found = resolve));
  const search = await lan.search(SSDP_GROUP, (message, { host }) => {
    const location = lan.isNeighbour(host) ? locationOf(message, host) : undefined;
    if (!location) return;
    if (host !== lan.gateway) {
      if (ofNeighbours.size < MAX_DEVICES) ofNeighbours.set(host, location);
    } else if (ofGateway.size < MAX_DEVICES && !ofGateway.has(location.href)) {
      const attempt = connectionAt(around, location, signal);
      ofGateway.set(location.href, attempt);
      attempt.then(found, () => undefined);
    }
  });
  const send = (): void => void search.send(SEARCH);
  const quick = await resendUntil(answer, send, scheduler, signal).finally(() => search.dispose());
  if (quick) return quick;
  const attempts =
    ofGateway.size > 0
      ? [...ofGateway.values()]
      : [...ofNeighbours.values()].map((location) => connectionAt(around, location, signal));
  return Promise.any(attempts).catch((error: unknown) => {
    throw (error as AggregateError).errors[0] ?? new Error('no device answers');
  });
}
