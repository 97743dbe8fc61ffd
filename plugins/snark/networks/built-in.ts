// The descriptions of the built-in networks. They are here, and not in the net and i2p plugins,
// because they must hold while those plugins are off: a torrent whose trackers are all on I2P must
// still be recognised then, or it would be put on the internet.
import { isIP } from 'node:net';
import { setting } from '../../../core/api/index.js';
import { hostScope, IP_NETWORK, ipAddress, isPort, type PeerAddress } from '../api/address.js';
import type { Network } from '../api/transport.js';

export const I2P_NETWORK = 'i2p';

/** A destination or its hash in I2P's base64, or a b32 name that lacks its `.i2p`. */
const BARE_I2P_HOST = /^(?:[\w~-]{256,}=*|[\w~-]{43}=|[a-z2-7]{52}|[a-z2-7]{52,}\.b32)\.*$/i;
/** Every I2P URL matches this. The quick test saves parsing the URLs of thousands of torrents. */
const MAYBE_I2P = /i2p|[^!-~]|%|[\w~-]{43}/i;
/** Finds the host in text that is no valid URL, as when its scheme is missing. */
const LOOSE_HOST = /^(?:[^/]*\/\/+)?(?:[^/?#]*@)?([^/?#:\s]*)/;
const DOUBLED_SCHEME = /^\s*(?:[a-z]+:\/\/)+(?=[a-z]+:\/\/)/i;
/** Finds I2P in a URL too garbled to have a host: two run together, or one escaped twice. */
const MENTIONS_I2P = /\.i2p(?![a-z\d-]|\.[a-z\d])|^\s*i2p:/i;

export const isI2pHost = (host: string): boolean =>
  /\.i2p(\.alt)?\.*$/i.test(host) || BARE_I2P_HOST.test(host);

/** The host of a URL, even of one that is malformed. */
export function hostOfUrl(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url).hostname : '';
  return parsed || (LOOSE_HOST.exec(url.trim())?.[1] ?? '');
}

/** The host `i2p` counts too: in `http://i2p/DESTINATION/announce`, the path names the real one. */
export function isI2pUrl(url: string): boolean {
  if (!MAYBE_I2P.test(url)) return false;
  const host = hostOfUrl(url.replace(DOUBLED_SCHEME, ''));
  // The URL parser undoes escapes only in the hosts of http and a few other schemes.
  const unescaped = host.replace(/%3d/gi, '=').replace(/%7e/gi, '~');
  if (/^i2p\.*$/i.test(host) || isI2pHost(unescaped)) return true;
  return MENTIONS_I2P.test(url) && !isUsableOnInternet(url);
}

/** Whether a URL that no overlay owns can be reached on the internet: by HTTP, or as a UDP tracker. */
export function isUsableOnInternet(url: string): boolean {
  if (!/^\s*(https?|udp):\/\/[^/]/i.test(url) || !URL.canParse(url)) return false;
  const { protocol, hostname, port } = new URL(url);
  const { host } = ipAddress(hostname, 0);
  if ((protocol === 'udp:' || port !== '') && !isPort(Number(port))) return false;
  if (isIP(host) !== 0) return hostScope(host) !== 'none';
  return /^[\w-]+(\.[\w-]+)*\.?$/.test(host) && !/\.onion\.?$/i.test(host);
}

/** Reads `host:port`, `[v6]:port`, or an I2P name or destination, whose port is ignored. */
export function parseAddress(text: string): PeerAddress {
  const [, i2pHost] = /^([\w.~=-]+\.i2p)(?:\.alt)?\.*(?::\d+)?$/i.exec(text.trim()) ?? [];
  const [, base64] = /^([\w~-]{516,}=*|[\w~-]{43}=)\.?(?::\d+)?$/.exec(text.trim()) ?? [];
  if (i2pHost ?? base64) return { network: I2P_NETWORK, host: i2pHost ?? `${base64}.i2p`, port: 0 };
  const [, b32] = /^([a-z2-7]{52})(?:\.b32)?\.?(?::\d+)?$/i.exec(text.trim()) ?? [];
  if (b32) return { network: I2P_NETWORK, host: `${b32}.b32.i2p`, port: 0 };
  const [, host, digits] = /^(\[[^\]]+\]|[^\s:/[\]]+):(\d+)$/.exec(text.trim()) ?? [];
  const port = Number(digits);
  if (!host || !isPort(port)) {
    throw new Error(`"${text}" is not an address; give HOST:PORT, or [ADDRESS]:PORT for IPv6`);
  }
  return ipAddress(host, port);
}

export interface KnownNetwork extends Network {
  /** The overlay whose hosts it reaches under a second identity. Users cannot choose it by name. */
  readonly variantOf?: string;
}

const INTERNET = {
  network: IP_NETWORK,
  title: 'The internet',
  summary: 'Peers and trackers see your IP address.',
} satisfies Network;

export const I2P = {
  network: I2P_NETWORK,
  title: 'I2P',
  summary: 'Nothing about it leaves I2P. It needs an I2P router.',
  // A round trip crosses up to twelve I2P routers, and takes seconds.
  patience: 4,
  hostIdentifiesPeer: true,
  ownsHost: isI2pHost,
  ownsUrl: isI2pUrl,
} satisfies Network;

/**
 * I2P as it is used by torrents that are on the internet too. Those can be linked to an IP address,
 * so they share no destination, listener or DHT node with the I2P-only torrents.
 */
export const I2P_LINKED = {
  ...I2P,
  network: 'i2p-linked',
  title: 'I2P, for torrents on both',
  variantOf: I2P_NETWORK,
} satisfies KnownNetwork;

export const BUILT_IN_NETWORKS: readonly KnownNetwork[] = [INTERNET, I2P, I2P_LINKED];

/** For the parsers of .torrent files and magnet links, which run without any plugin. */
export const isOverlayUrl = (url: string): boolean =>
  BUILT_IN_NETWORKS.some((each) => each.ownsUrl?.(url));

const NETWORK_ALIASES =
  /^((default)?(networks?(mode|type)?|i2ponly|onlyi2p)|snark(net|(use)?i2p)|anon(ymous|ymity)?(mode)?)$/;

/** `snark.network`, which can keep the whole service on one overlay. */
export const networkSetting = setting.choice('snark.network', {
  of: [IP_NETWORK, I2P_NETWORK],
  default: IP_NETWORK,
  local: true,
  privacy: { networks: ['ip'], aliases: NETWORK_ALIASES },
  help: 'With i2p, every new torrent is I2P-only, and no torrent uses the ordinary internet.',
});

/** A choice that a user can make for a torrent, and that stands for two networks. */
export const BOTH = {
  network: 'both',
  title: 'Both',
  summary: 'This is not anonymous: peers see your IP address.',
  members: [IP_NETWORK, I2P_LINKED.network],
};

export const isI2pNetwork = (network: string): boolean =>
  network === I2P.network || network === I2P_LINKED.network;
