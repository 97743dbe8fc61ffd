// Look-ups over the descriptions of the networks. An overlay is a network that has hosts of its own,
// as I2P has. Every host and URL that no overlay owns belongs to the internet.
import { DeclaredOverlay, describeClosure, whyClosed } from '../../../core/api/index.js';
import type { ClosedNetwork, Extensions } from '../../../core/api/index.js';
import { IP_NETWORK, type PeerAddress } from '../api/address.js';
import type { NetworkChoice } from '../api/status.js';
import { Transport, type Network } from '../api/transport.js';
import { BOTH, BUILT_IN_NETWORKS, hostOfUrl, type KnownNetwork } from './built-in.js';

/** The networks that a torrent is on, given the choice that is saved with it. */
export const networksOf = (choice: string): readonly string[] =>
  choice === BOTH.network ? BOTH.members : [choice];

export class Networks {
  /** Of two descriptions with one name the first counts, and the built-in ones come first. */
  private readonly all: readonly KnownNetwork[];

  constructor(contributed: readonly Network[] = []) {
    this.all = [...BUILT_IN_NETWORKS, ...contributed].filter(
      ({ network }, at, all) => all.findIndex((each) => each.network === network) === at,
    );
  }

  describe(network: string): KnownNetwork {
    return this.all.find((each) => each.network === network) ?? { network };
  }

  title(network: string): string {
    return this.describe(network).title ?? network;
  }

  /** What a user can give as a torrent's network. */
  get choices(): NetworkChoice[] {
    return [...this.all.filter(({ variantOf }) => !variantOf), BOTH].map(
      ({ network, title = network, summary = '' }) => ({
        network,
        title: this.overlayOf(network) ? `${title} only` : title,
        summary,
      }),
    );
  }

  /** The overlay whose hosts a network reaches. Undefined if it reaches those of the internet. */
  overlayOf(network: string): string | undefined {
    const described = this.describe(network);
    return described.variantOf ?? (described.ownsHost ? network : undefined);
  }

  overlayOfHost(host: string): string | undefined {
    return this.all.find((each) => each.ownsHost?.(host))?.network;
  }

  overlayOfUrl(url: string): string | undefined {
    return this.all.find((each) => each.ownsUrl?.(url) ?? each.ownsHost?.(hostOfUrl(url)))?.network;
  }

  overlayOfPeer({ network, host }: PeerAddress): string | undefined {
    return this.overlayOf(network) ?? this.overlayOfHost(host);
  }

  /** The one of a torrent's networks that reaches a URL, if any does. */
  forUrl(url: string, choice: string): string | undefined {
    return this.reaching(this.overlayOfUrl(url), choice);
  }

  /** The one of a torrent's networks that reaches a peer that a user or a link named, if any does. */
  forPeer(peer: PeerAddress, choice: string): string | undefined {
    return this.reaching(this.overlayOfPeer(peer), choice);
  }

  /**
   * The network to download a URL on. The .torrent of a torrent that will be seen on the internet
   * is never fetched with the identity that the overlay's anonymous torrents use.
   */
  forFetching(url: string, choice?: string): string {
    const overlay = this.overlayOfUrl(url);
    if (choice === undefined) return overlay ?? IP_NETWORK;
    const variant = this.all.find(({ variantOf }) => variantOf && variantOf === overlay);
    return this.reaching(overlay, choice) ?? variant?.network ?? choice;
  }

  /** Whether a torrent on `both` reaches the hosts of this network. */
  isInBoth(network: string): boolean {
    return this.reaching(this.overlayOf(network), BOTH.network) !== undefined;
  }

  /** Throws before an overlay's name can reach DNS, or any other name an overlay. */
  assertReachesUrl(network: string, { hostname, href }: URL): void {
    const [ours, theirs] = [this.overlayOf(network), this.overlayOfUrl(href)];
    if (ours === theirs) return;
    throw new Error(
      ours === undefined
        ? `${hostname} is on ${this.title(theirs ?? '')}, and cannot be reached from outside it`
        : `${hostname} is not on ${this.title(ours)}, and cannot be reached from it`,
    );
  }

  private reaching(overlay: string | undefined, choice: string): string | undefined {
    return networksOf(choice).find((network) => this.overlayOf(network) === overlay);
  }
}

export const builtInNetworks = new Networks();

const describeDeclared = ({ network, suffixes }: DeclaredOverlay): Network => ({
  network,
  summary: 'Its plugin is not running.',
  ownsHost: (host) => suffixes.some((end) => host.toLowerCase().replace(/\.$/, '').endsWith(end)),
});

/** A registry replaces its list on each change, so the same two lists give the same networks. */
const cache = new WeakMap<object, { overlays: object; networks: Networks }>();

/** The built-in networks, those of running plugins, and the overlays of stopped plugins. */
export function knownNetworks(extensions?: Extensions): Networks {
  if (!extensions) return builtInNetworks;
  const [transports, overlays] = [extensions.all(Transport), extensions.all(DeclaredOverlay)];
  const cached = cache.get(transports);
  if (cached?.overlays === overlays) return cached.networks;
  const networks = new Networks([...transports, ...overlays.map(describeDeclared)]);
  cache.set(transports, { overlays, networks });
  return networks;
}

/** Why the router keeps a network closed, if it does. A variant closes with its overlay. */
export const closureOf = (extensions: Extensions, network: string): ClosedNetwork | undefined =>
  whyClosed(extensions, builtInNetworks.overlayOf(network) ?? network);

/** Throws if no running plugin reaches that network. */
export function transportFor(extensions: Extensions, network: string): Transport {
  const transport = extensions.all(Transport).find((each) => each.network === network);
  if (transport) return transport;
  throw new Error(whyNoTransport(extensions, network));
}

/** The network may be closed, since a privacy setting that is not valid stops its plugin. */
export function whyNoTransport(extensions: Extensions, network: string): string {
  const closure = closureOf(extensions, network);
  if (closure) return describeClosure(closure);
  return `no running plugin reaches the ${network} network; see plugins.config`;
}
