// Which network a torrent goes on. It is chosen once, and saved.
import type { Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { I2P_NETWORK, IP_NETWORK, isI2pNetwork, networksOf } from './address.js';
import { formatAddress, I2P_LINKED_NETWORK, type PeerAddress } from './address.js';
import { RequestError, type AddOptions } from './session.js';
import { isI2pUrl, isInternetUrl } from './url-sides.js';

export { isI2pUrl };

/** Whether a peer that a user or a link named can be reached by a torrent with this choice. */
export function reaches(choice: string, { network }: PeerAddress): boolean {
  return networksOf(choice).some((each) => isI2pNetwork(each) === isI2pNetwork(network));
}

export function assertReaches(choice: string, peers: readonly PeerAddress[]): void {
  const stranger = peers.find((peer) => !reaches(choice, peer));
  if (!stranger) return;
  throw new RequestError(
    'invalid',
    `${formatAddress(stranger)} is not on the torrent's network, which is ${choice}; add it with --network both to use either`,
  );
}

/** The parts of a .torrent or a magnet link that tell where its swarm is. */
interface Links {
  trackers: readonly (string | readonly string[])[];
  webSeeds: readonly string[];
  peers?: readonly PeerAddress[];
}

/** Trackers decide, and without any, peers and web seeds. What cannot be used counts for nothing. */
function sidesOf(source: Links, given: readonly PeerAddress[]) {
  const trackers = source.trackers.flat();
  const [onI2p, onInternet] = [trackers.some(isI2pUrl), trackers.some(isInternetUrl)];
  if (onI2p || onInternet) return { what: 'trackers', onI2p, onInternet };
  const peers = [...given, ...(source.peers ?? [])].map(({ network }) => isI2pNetwork(network));
  return {
    what: 'peers or web seeds',
    onI2p: peers.includes(true) || source.webSeeds.some(isI2pUrl),
    onInternet: peers.includes(false) || source.webSeeds.some(isInternetUrl),
  };
}

/** Whether a torrent points to I2P, and has nothing that could be used on the internet. */
export function isI2pOnly(source: Links, givenPeers: readonly PeerAddress[] = []): boolean {
  const { onI2p, onInternet } = sidesOf(source, givenPeers);
  return onI2p && !onInternet;
}

/** `service` is `snark.network`. Left to itself, a torrent goes on I2P if it is only to be found there. */
export function chooseNetwork(
  source: Metainfo | Magnet,
  { network: given, peers = [] }: Pick<AddOptions, 'network' | 'peers'>,
  service: string,
): string {
  if (given === I2P_LINKED_NETWORK) throw new RequestError('invalid', 'give ip, i2p or both');
  if (service === I2P_NETWORK && (given ?? service) !== service) {
    throw new RequestError('conflict', `snark.network is i2p, so no torrent can be on ${given}`);
  }
  if (given !== undefined || service === I2P_NETWORK) return given ?? service;
  return isI2pOnly(source, peers) ? I2P_NETWORK : IP_NETWORK;
}

/** What to tell the user of a torrent that could have gone on either side. Else undefined. */
export function networkNotice(source: Links, network: string): string | undefined {
  const { what, onI2p, onInternet } = sidesOf(source, []);
  if (!onI2p || !onInternet) return undefined;
  const both = `it has ${what} on both the internet and I2P, and was put on`;
  if (network === I2P_NETWORK) return `${both} the i2p network alone`;
  const taken = network === IP_NETWORK ? 'the ip network' : 'both networks';
  return `${both} ${taken}, where peers see your IP address; --network i2p keeps a torrent on I2P`;
}
