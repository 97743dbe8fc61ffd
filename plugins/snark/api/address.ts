import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** The ordinary internet. Other transports name their own networks. */
export const IP_NETWORK = 'ip';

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

/** Builds an address in canonical form: IPv4-mapped IPv6 becomes IPv4. A host name is unchanged. */
export function ipAddress(host: string, port: number): PeerAddress {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const isV6 = bare.includes(':') && ipaddr.isValid(bare);
  return { network: IP_NETWORK, host: isV6 ? ipaddr.process(bare).toString() : bare, port };
}

const HOST_BYTES = { 4: 4, 6: 16 } as const;

/** Decodes a compact peer list (BEP 23 and 7). A partial entry at the end is ignored. */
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

/** Returns undefined for a name. IPv4 is parsed here, because ipaddr.js tries six notations. */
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

/** From where a host can be reached. `none` is a name, or an address that is not unicast. */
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

/** A cache, because a host's scope is needed several times for each datagram. */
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
