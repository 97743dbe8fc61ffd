import { readFile } from 'node:fs/promises';
import { endianness } from 'node:os';
import ipaddr from 'ipaddr.js';
import type { DatagramUser, Group, PeerAddress } from '../snark/api/index.js';
import type { Lan } from './api/index.js';
import { deviceOf, inSubnet } from './bind/interfaces.js';
import { anyPublicHost, defaultSource } from './bind/routes.js';
import type { HostPolicy } from './host-policy.js';
import { groupInterfaces } from './multicast.js';
import { UdpSocket } from './udp-socket.js';

/** Finds a network device's default gateway in the text of Linux's /proc/net/route. */
export function defaultGateway(table: string, device: string): string | undefined {
  const dotted = (hex: string): string => {
    const bytes = Buffer.from(hex, 'hex');
    return (endianness() === 'LE' ? bytes.reverse() : bytes).join('.');
  };
  const [best] = table
    .split('\n')
    .map((line) => line.split(/\s+/))
    .filter(([name, to, via]) => name === device && to === '00000000' && via !== '00000000')
    .sort((a, b) => Number(a[6]) - Number(b[6]));
  return best?.[2] && dotted(best[2]);
}

/** Only Linux lets Node read the routes. Elsewhere the subnet's first host is the best guess. */
async function findGateway(device: string, cidr: string | null): Promise<string | undefined> {
  if (process.platform === 'linux') {
    return defaultGateway(await readFile('/proc/net/route', 'latin1'), device);
  }
  if (cidr === null) return undefined;
  const [a, b, c, d = 0] = ipaddr.IPv4.networkAddressFromCIDR(cidr).octets;
  return [a, b, c, d + 1].join('.');
}

export async function findLan(policy: HostPolicy, named: string | undefined): Promise<Lan> {
  const { binding } = policy;
  policy.closure.assertOpen();
  if (binding?.outage) throw new Error(binding.outage);
  const goal = named ?? anyPublicHost(false);
  const source = binding ? binding.sourceFor(goal) : defaultSource(goal);
  const own = Object.entries(policy.interfaces())
    .flatMap(([device, addresses = []]) => addresses.map((each) => ({ ...each, device })))
    .find(({ address }) => address === source);
  const gateway = own && (named ?? (await findGateway(deviceOf(own.device), own.cidr)));
  if (!own || !gateway) throw new Error('no IPv4 gateway is known');
  const refusal = policy.refusal(gateway);
  if (refusal) throw new Error(refusal);
  const { address, cidr } = own;
  return {
    gateway,
    address,
    isNeighbour: (host) => host === gateway || (!named && host !== address && inSubnet(host, cidr)),
    search: (group, receive) => search(policy, { address, gateway }, group, receive),
  };
}

async function search(
  policy: HostPolicy,
  { address, gateway }: Pick<Lan, 'address' | 'gateway'>,
  group: PeerAddress,
  receive: DatagramUser['message'],
): Promise<Group> {
  const bound = await UdpSocket.bind({ host: address, port: 0 }, receive, policy);
  return {
    dispose: () => bound.close(),
    send(message) {
      // From a bound address, a multicast leaves by that address's interface.
      const mayMulticast = groupInterfaces(group.host, policy.allow, policy.interfaces()).includes(
        address,
      );
      const sentToGroup = mayMulticast && bound.send(message, group);
      return (
        (policy.permits(gateway) && bound.send(message, { ...group, host: gateway })) || sentToGroup
      );
    },
  };
}
