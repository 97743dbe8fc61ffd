import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** The ordinary internet. Other transports name their own networks. */
export const IP_NETWORK = 'ip';
export const I2P_NETWORK = 'i2p';
/**
 * I2P as it is used by torrents that are on the ordinary internet too. Those can be linked to an IP
 * address, so they get a network of their own, and with it a destination, listener and DHT node.
 */
export const I2P_LINKED_NETWORK = 'i2p-linked';
/** A choice for a torrent, not a network: it stands for `ip` and `i2p-linked`. */
const BOTH_NETWORKS = 'both';

export const isI2pNetwork = (network: string): boolean =>
  network === I2P_NETWORK || network === I2P_LINKED_NETWORK;

/** A destination or its hash in I2P's base64, or a b32 name that lacks its `.i2p`. */
const BARE_I2P_HOST = /^(?:[\w~-]{256,}=*|[\w~-]{43}=|[a-z2-7]{52}|[a-z2-7]{52,}\.b32)\.*$/i;

export const isI2pHost = (host: string): boolean =>
  /\.i2p(\.alt)?\.*$/i.test(host) || BARE_I2P_HOST.test(host);

/** The networks that a torrent is on, given its saved choice. */
export const networksOf = (choice: string): string[] =>
  choice === BOTH_NETWORKS ? [IP_NETWORK, I2P_LINKED_NETWORK] : [choice];

/** Only a network's Transport knows what its hosts mean. */
export interface PeerAddress {
  readonly network: string;
  readonly host: string;
  /** 0 for a peer that its host alone identifies, as on I2P. */
  readonly port: number;
}

export function formatAddress({ host, port }: Pick<PeerAddress, 'host' | 'port'>): string {
  if (port === 0) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export const isPort = (port: number | undefined): port is number =>
  port !== undefined && Number.isInteger(port) && port > 0 && port <= 0xffff;

/** One spelling for each address, with IPv4 taken out of its IPv6 wrapping. Names are kept. */
export function ipAddress(host: string, port: number): PeerAddress {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const isV6 = bare.includes(':') && ipaddr.isValid(bare);
  return { network: IP_NETWORK, host: isV6 ? ipaddr.process(bare).toString() : bare, port };
}

/** Reads `host:port`, `[v6]:port`, or an I2P name or destination, whose port means nothing. */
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

const HOST_BYTES = { 4: 4, 6: 16 } as const;

/** BEP 23 and 7: addresses end to end, each followed by its port. A partial entry is ignored. */
export function decodeCompactPeers(bytes: Buffer, family: 4 | 6): PeerAddress[] {
  const hostBytes = HOST_BYTES[family];
  const peers: PeerAddress[] = [];
  for (let at = 0; at + hostBytes + 2 <= bytes.length; at += hostBytes + 2) {
    const parts = new Array<number>(hostBytes);
    for (let index = 0; index < hostBytes; index++) parts[index] = bytes[at + index] ?? 0;
    const host = family === 4 ? parts.join('.') : ipaddr.fromByteArray(parts).toString();
    const port = bytes.readUInt16BE(at + hostBytes);
    if (isPort(port)) peers.push(ipAddress(host, port));
  }
  return peers;
}

/** Undefined for a name. IPv4 is read here, since the package tries six notations for it. */
function parseHost(host: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined {
  const family = isIP(host);
  if (family === 4) return new ipaddr.IPv4(host.split('.').map(Number));
  return family === 6 ? ipaddr.process(host.replace(/%.*/, '')) : undefined;
}

/** The reverse of `decodeCompactPeers`. Names, and addresses of the other family, are left out. */
export function encodeCompactPeers(addresses: readonly PeerAddress[], family: 4 | 6): Buffer {
  const bytes: number[] = [];
  for (const { host, port } of addresses) {
    const parts = parseHost(host)?.toByteArray();
    if (parts?.length === HOST_BYTES[family]) bytes.push(...parts, port >> 8, port & 0xff);
  }
  return Buffer.from(bytes);
}

/** From where a host can be reached. `none` is a name, or an address that is not one host's. */
export type HostScope = 'loopback' | 'local' | 'public' | 'none';

const SCOPES: Record<string, HostScope> = {
  loopback: 'loopback',
  private: 'local',
  linkLocal: 'local',
  uniqueLocal: 'local',
  carrierGradeNat: 'local',
  reserved: 'local',
  unspecified: 'none',
  multicast: 'none',
  broadcast: 'none',
};

/** Each datagram raises the question several times. */
const recentScopes = new Map<string, HostScope>();
const MAX_RECENT_SCOPES = 4096;

export function hostScope(host: string): HostScope {
  const known = recentScopes.get(host);
  if (known) return known;
  const range = parseHost(host)?.range();
  if (range === undefined) return 'none';
  const scope = SCOPES[range] ?? 'public';
  if (recentScopes.size >= MAX_RECENT_SCOPES) recentScopes.clear();
  recentScopes.set(host, scope);
  return scope;
}
