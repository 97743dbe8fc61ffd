import { isIP } from 'node:net';
import type { NetworkInterfaceInfo } from 'node:os';
import ipaddr from 'ipaddr.js';
import { hostScope, ipAddress } from '../../snark/api/index.js';

export type Interfaces = NodeJS.Dict<NetworkInterfaceInfo[]>;

export const isV6 = (host: string): boolean => host.includes(':');

const isLinkLocalV6 = (host: string): boolean => /^fe[89ab].:/i.test(host);

/** Returns an interface's name, or an IP address in canonical form. */
export function parseBindTarget(text: string): string | undefined {
  if (text === '') return undefined;
  const { host } = ipAddress(text, 0);
  const isValid =
    isIP(host) === 0
      ? !/[/,;]|^[\d.:]+$|^\[/.test(text)
      : hostScope(host) !== 'none' && !isLinkLocalV6(host);
  if (isValid) return host;
  throw new Error('give one interface, such as wg0, or one address of this machine');
}

export function inSubnet(host: string, cidr: string | null): boolean {
  if (cidr === null || isV6(host) !== isV6(cidr)) return false;
  return ipaddr.parse(host.replace(/%.*/, '')).match(ipaddr.parseCIDR(cidr));
}

/** The network interface that net.bind refers to. */
export interface BoundInterface {
  name: string;
  /** The addresses that we may send from. */
  usable: string[];
  /** All of its addresses. */
  addresses: string[];
  /** The subnets of every other interface. */
  foreignSubnets: (string | null)[];
}

/** Linux lists an alias such as eth0:1 as if it were an interface. */
export const deviceOf = (name: string): string => name.replace(/:.*/, '');

/** Undefined if the interface is absent or down, since the system lists only those that are up. */
export function findInterface(target: string, interfaces: Interfaces): BoundInterface | undefined {
  const all = Object.entries(interfaces).flatMap(([name, addresses = []]) =>
    addresses.map(({ address, cidr }) => ({ name, address, cidr })),
  );
  const isAddress = isIP(target) !== 0;
  // Every address of 127.0.0.0/8 is ours, though only one is listed.
  const isTarget = ({ name, address, cidr }: (typeof all)[number]): boolean =>
    isAddress
      ? address === target || (hostScope(target) === 'loopback' && inSubnet(target, cidr))
      : name === target && !isLinkLocalV6(address);
  const found = all.filter(isTarget);
  if (!found[0]) return undefined;
  const name = deviceOf(found[0].name);
  return {
    name,
    usable: isAddress ? [target] : found.map(({ address }) => address),
    addresses: all.filter((each) => deviceOf(each.name) === name).map(({ address }) => address),
    foreignSubnets: all.filter((each) => deviceOf(each.name) !== name).map(({ cidr }) => cidr),
  };
}
