// The keys that a tunnel's type has not taken up. Each goes to the router, or is reported.
import { unknownKey } from 'boojum/api';
import type { Keys } from './keys.js';

const options = (names: string): string[] => names.split(' ').map((name) => `option.${name}`);

/** These keep someone out. A tunnel that asked for one must not run without it. */
const GUARDS = [
  ...options('proxyAuth rejectInproxy rejectReferer rejectUserAgents maxPosts maxTotalPosts'),
  ...options('filterDefinition useSSL enableUniqueLocal'),
  ...options('i2cp.enableAccessList i2cp.enableBlackList i2cp.encryptLeaseSet'),
  ...options('i2cp.leaseSetAuthType i2cp.leaseSetSecret i2p.streaming.maxConcurrentStreams'),
  ...['Minute', 'Hour', 'Day'].flatMap((period) =>
    options(`i2p.streaming.maxConnsPer${period} i2p.streaming.maxTotalConnsPer${period}`),
  ),
];
/** An encrypted lease set, and its readers. SAM cannot tell whether a router honours them. */
const HIDING = /^option\.i2cp\.(leaseSetType=5$|leaseSetClient\.)/;

/** Java I2P writes these into every tunnel. They mean nothing unless another key is on. */
const IDLE = new RegExp(
  '^(configFile=|i2cpHost=(127\\.0\\.0\\.1|localhost)$|i2cpPort=7654$|privKeyFile=|' +
    'option\\.(post\\w+Time|userAgentRejectList|key(store)?(Alias|File|Password)|outproxyType|' +
    'sslManuallySet|' +
    '(out)?proxy(Username|Password)|i2cp\\.(accessList|closeIdleTime))=|' +
    'option\\.i2cp\\.destination\\.sigType=(7|EdDSA_SHA512_Ed25519)$)',
);
/** What I2PTunnel itself does, so that no router would. */
const TUNNEL_FEATURE = new RegExp(
  '^(i2cp(Host|Port)|interface|listenPort|target(Host|Port|Destination)|proxyList|sharedClient|' +
    'spoofedHost.*|option\\.(i2ptunnel\\..*|ircserver\\..*|(out)?proxy(Auth|Username|Password).*|' +
    'proxy\\.auth\\..*|targetForPort\\..*|spoofedHost\\..*|persistentClientKey|' +
    'i2cp\\.(delayOpen|closeOnIdle|newDestOnResume|destination\\.sigType)|' +
    'i2p\\.streaming\\.limitAction))$',
);
const ROUTER_OPTION =
  /^option\.((inbound|outbound|i2cp|i2p|crypto)\.|(shouldBundleReplyInfo|explicitPeers)$)/;
const OFF = /^(false|no|off|0|-1)$/i;
const WITHHELD = 'and the tunnel does not start without it';

/** Returns the options for the router. */
export function sortLeftovers(keys: Keys, type: string): Record<string, string> {
  const forRouter: Record<string, string> = {};
  for (const [key, value] of keys.rest()) {
    const isOn = !OFF.test(value);
    if (GUARDS.includes(key) || HIDING.test(`${key}=${value}`)) {
      if (isOn) keys.fault(key, `${key} cannot be honoured for the type ${type}, ${WITHHELD}`);
    } else if (IDLE.test(`${key}=${value}`)) {
      continue;
    } else if (TUNNEL_FEATURE.test(key)) {
      if (isOn) keys.note(key, `${key} has no effect for the type ${type}`);
    } else {
      const nearGuard = unknownKey(key, GUARDS);
      if (isOn && nearGuard !== unknownKey(key, [])) keys.fault(key, nearGuard);
      else if (!ROUTER_OPTION.test(key)) keys.note(key, unknownKey(key, [...keys.asked]));
      // SAM's own fields are in capitals.
      const [, option] = /^option\.([a-z][\w.-]*)$/.exec(key) ?? [];
      if (option !== undefined) forRouter[option] = value.replace(/\p{Cc}/gu, ' ');
    }
  }
  return forRouter;
}
