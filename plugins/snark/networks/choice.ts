// Which network a torrent goes on. It is chosen once, and saved. In each function, `service` is the
// value of `snark.network`, and without `extensions` only the built-in networks are known.
import type { Extensions } from '../../../core/api/index.js';
import { formatAddress, IP_NETWORK, type PeerAddress } from '../api/address.js';
import { RequestError, type AddOptions } from '../api/session.js';
import type { Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { findOverlayUrl } from '../metainfo/parse.js';
import { BOTH, isUsableOnInternet } from './built-in.js';
import { builtInNetworks, knownNetworks, type Networks } from './networks.js';

/** The parts of a .torrent or a magnet link that tell where its swarm is. */
interface Links {
  trackers: readonly (string | readonly string[])[];
  webSeeds: readonly string[];
  peers?: readonly PeerAddress[];
  overlayUrl?: string;
  /** The whole .torrent file. */
  bytes?: Buffer;
}

/** A torrent's web seeds, and any other URL in it that shows that it belongs on an overlay. */
function otherUrls({ webSeeds, overlayUrl, bytes }: Links): string[] {
  return [...webSeeds, overlayUrl ?? (bytes && findOverlayUrl(bytes)) ?? []].flat();
}

/**
 * Finds the first overlay that a torrent points to, and whether it points to the internet. Its
 * trackers decide. If none of them is usable, its peers and web seeds do.
 */
function locate(source: Links, givenPeers: readonly PeerAddress[], networks: Networks) {
  const placeOf = (url: string): string | never[] =>
    networks.overlayOfUrl(url) ?? (isUsableOnInternet(url) ? IP_NETWORK : []);
  const byTrackers = source.trackers.flat().flatMap(placeOf);
  const peers = [...givenPeers, ...(source.peers ?? [])];
  const byPeers = peers.map((peer) => networks.overlayOfPeer(peer) ?? IP_NETWORK);
  const hasTrackers = byTrackers.length > 0;
  const places = hasTrackers ? byTrackers : [...byPeers, ...otherUrls(source).flatMap(placeOf)];
  return {
    what: hasTrackers ? 'trackers' : 'peers or web seeds',
    overlay: places.find((place) => place !== IP_NETWORK),
    onInternet: places.includes(IP_NETWORK),
  };
}

/** The overlay that a torrent points to, if it has nothing that could be used on the internet. */
export function soleOverlay(
  source: Links,
  givenPeers: readonly PeerAddress[] = [],
  extensions?: Extensions,
): string | undefined {
  const { overlay, onInternet } = locate(source, givenPeers, knownNetworks(extensions));
  return onInternet ? undefined : overlay;
}

/** A `snark.network` that names an overlay leaves torrents no other choice. */
function requiredNetwork(given: string | undefined, service: string): string | undefined {
  if (builtInNetworks.overlayOf(service) === undefined) return given;
  if ((given ?? service) === service) return service;
  const problem = `snark.network is ${service}, so no torrent can be on ${given}`;
  throw new RequestError('conflict', problem);
}

/** Unless the user chooses, a torrent goes on an overlay if it is only to be found there. */
export function chooseNetwork(
  source: Metainfo | Magnet,
  { network: given, peers }: Pick<AddOptions, 'network' | 'peers'>,
  service: string,
  extensions?: Extensions,
): string {
  const networks = knownNetworks(extensions);
  if (given !== undefined && networks.describe(given).variantOf) {
    const names = networks.choices.map(({ network }) => network);
    throw new RequestError('invalid', `give ${names.slice(0, -1).join(', ')} or ${names.at(-1)}`);
  }
  return requiredNetwork(given, service) ?? soleOverlay(source, peers, extensions) ?? IP_NETWORK;
}

/**
 * The network on which to fetch a .torrent and then to add it. One that comes from an overlay stays
 * there. Undefined leaves the choice to its trackers.
 */
export function networkOfSource(
  url: string,
  given: string | undefined,
  service: string,
  extensions?: Extensions,
): string | undefined {
  return requiredNetwork(given, service) ?? knownNetworks(extensions).overlayOfUrl(url);
}

/** What to tell the user of a torrent that points both to an overlay and to the internet. */
export function networkNotice(
  source: Links,
  network: string,
  extensions?: Extensions,
): string | undefined {
  const networks = knownNetworks(extensions);
  const { what, overlay, onInternet } = locate(source, [], networks);
  if (overlay === undefined || !onInternet) return undefined;
  const title = networks.title(overlay);
  const start = `it has ${what} on both the internet and ${title}, and was put on`;
  if (networks.overlayOf(network)) return `${start} the ${network} network alone`;
  const taken = network === BOTH.network ? 'both networks' : `the ${network} network`;
  return `${start} ${taken}, where peers see your IP address; --network ${overlay} keeps a torrent on ${title}`;
}

/** Throws if the user named a peer that is on none of the torrent's networks. */
export function assertReachesPeers(
  choice: string,
  peers: readonly PeerAddress[],
  extensions?: Extensions,
): void {
  const networks = knownNetworks(extensions);
  const stranger = peers.find((peer) => !networks.forPeer(peer, choice));
  if (!stranger) return;
  const own = networks.overlayOfPeer(stranger) ?? IP_NETWORK;
  const remedy =
    networks.isInBoth(choice) && networks.isInBoth(own)
      ? `--network ${BOTH.network} to use either`
      : `--network ${own}`;
  throw new RequestError(
    'invalid',
    `${formatAddress(stranger)} is not on the torrent's network, which is ${choice}; add it with ${remedy}`,
  );
}
