import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { errorCode, listItems } from '../../core/api/index.js';
import { formatAddress, hostScope, ipAddress, knownNetworks } from '../snark/api/index.js';
import { parseAddress } from '../snark/api/index.js';
import type { PeerAddress } from '../snark/api/index.js';
import { LOOPBACK_HOSTS, type HostPolicy } from './host-policy.js';

const DNS_PORT = 53;
const QUERY_LIMIT_MS = 3000;
const QUERY_TRIES = 2;

/** RFC 7686: these are never sent to DNS, even when no plugin reaches Tor. */
const ONION_NAME = /\.onion\.*$/i;

function parseServer(text: string): PeerAddress {
  const bare = ipAddress(text, DNS_PORT);
  const server = isIP(bare.host) === 0 && /:\d+$/.test(text) ? parseAddress(text) : bare;
  if (hostScope(server.host) !== 'none') return server;
  throw new Error(`"${text}" is not an address; give a list such as 10.8.0.1,[fd00::1]:5353`);
}

export const parseNameServers = (text: string): PeerAddress[] => listItems(text).map(parseServer);

/** The addresses of a host that needs no DNS look-up. Throws if the name must not be looked up. */
export function knownAddresses(name: string, policy: HostPolicy): string[] | undefined {
  const { host } = ipAddress(name, 0);
  if (isIP(host) !== 0) {
    // The unspecified address, for one, would lead back to this machine.
    if (hostScope(host) === 'none') throw new Error(`${name} is not the address of a host`);
    return [host];
  }
  if (/(^|\.)localhost\.?$/i.test(host)) return LOOPBACK_HOSTS;
  if (ONION_NAME.test(host) || knownNetworks(policy.extensions).overlayOfHost(host))
    throw new Error(`${host} is not on the ordinary internet`);
  if (policy.allow.loopbackOnly) {
    throw new Error(`net.allow is loopback only, so ${host} is not looked up`);
  }
  return undefined;
}

/** The system's resolver cannot be bound to an address, so net.bind asks name servers directly. */
export async function lookUp(
  name: string,
  policy: HostPolicy,
  servers: PeerAddress[],
): Promise<string[]> {
  const found =
    policy.binding || servers.length > 0
      ? await askServers(name, policy, servers)
      : (await lookup(name, { all: true })).map(({ address }) => address);
  const hosts = found
    .map((address) => ipAddress(address, 0).host)
    .filter((host) => hostScope(host) !== 'none');
  if (hosts.length === 0) throw new Error(`${name} is not the address of a host`);
  return hosts;
}

async function askServers(
  name: string,
  policy: HostPolicy,
  named: PeerAddress[],
): Promise<string[]> {
  const { binding } = policy;
  if (binding?.outage) throw new Error(binding.outage);
  // A new Resolver rereads the system's name servers, which a VPN changes as it connects.
  const resolver = new Resolver({ timeout: QUERY_LIMIT_MS, tries: QUERY_TRIES });
  const servers = (named.length > 0 ? named : resolver.getServers().map(parseServer)).filter(
    ({ host }) => binding?.refusal(host) === undefined,
  );
  if (servers.length === 0) {
    throw new Error(`no name server is reached through net.bind; name one that is in net.dns`);
  }
  resolver.setServers(servers.map(formatAddress));
  if (binding) resolver.setLocalAddress(...binding.addresses);
  const watch = policy.onChange(() => resolver.cancel());
  const answers = await Promise.allSettled([resolver.resolve4(name), resolver.resolve6(name)]);
  await watch.dispose();
  const found = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (found.length > 0) return found;
  const code = answers[0].status === 'rejected' ? errorCode(answers[0].reason) : undefined;
  const isUnknown = ['ENOTFOUND', 'ENODATA', 'EBADNAME'].includes(code ?? '');
  throw new Error(isUnknown ? 'no such host' : 'the name server does not answer');
}
