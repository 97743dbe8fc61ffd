import { errorCode, failure } from '../../core/api/index.js';
import { formatAddress, hostScope } from '../snark/api/index.js';
import type { DatagramUser, Group, PeerAddress } from '../snark/api/index.js';
import type { AllowList } from './allow-list.js';
import type { Interfaces } from './bind/interfaces.js';
import type { HostPolicy } from './host-policy.js';
import { UdpSocket } from './udp-socket.js';

/**
 * The interfaces on which a group may be used, as the socket options name them. A message goes only
 * one hop, so net.allow must include either the group or the interface's whole subnet.
 */
export function groupInterfaces(group: string, allow: AllowList, interfaces: Interfaces): string[] {
  const isV6 = group.includes(':');
  return Object.entries(interfaces).flatMap(([name, addresses = []]) => {
    const usable = addresses.find(
      ({ address, cidr }) =>
        address.includes(':') === isV6 &&
        hostScope(address) !== 'loopback' &&
        (allow.permits(group) || allow.permitsSubnet(address, Number(cidr?.split('/')[1] ?? 0))),
    );
    if (!usable) return [];
    return isV6
      ? `::%${process.platform === 'win32' ? (usable.scopeid ?? 0) : name}`
      : usable.address;
  });
}

export async function joinGroup(
  group: PeerAddress,
  receive: DatagramUser['message'],
  policy: HostPolicy,
): Promise<Group> {
  // Binding to the group's address keeps out unicast datagrams. Windows does not allow that.
  const anywhere = group.host.includes(':') ? '::' : '0.0.0.0';
  const local = {
    ...group,
    reuseAddr: true,
    ...(process.platform === 'win32' && { host: anywhere }),
  };
  const bound = await UdpSocket.bind(local, receive, policy).catch((error: unknown) => {
    throw failure(`cannot join ${formatAddress(group)}`, error);
  });
  const { socket } = bound;
  socket.setMulticastTTL(1);

  /** Lists the interfaces anew, since they come and go. True if the action worked on any. */
  function onEachInterface(action: (name: string) => boolean): boolean {
    const attempt = (name: string): boolean => {
      try {
        return action(name);
      } catch (error) {
        if (errorCode(error) !== 'EADDRINUSE') policy.log.debug(`no multicast on ${name}`);
        return false;
      }
    };
    return groupInterfaces(group.host, policy.allow, policy.interfaces())
      .map(attempt)
      .includes(true);
  }

  const join = (name: string): boolean => {
    socket.addMembership(group.host, name);
    return true;
  };
  onEachInterface(join);
  return {
    dispose: () => bound.close(),
    send(message) {
      onEachInterface(join);
      return onEachInterface((name) => {
        socket.setMulticastInterface(name);
        return bound.send(message, group);
      });
    },
  };
}
