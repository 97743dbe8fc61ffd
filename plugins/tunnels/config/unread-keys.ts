// Handles the keys that a tunnel's type has not read. Each goes to the I2P router, or is reported.
import { unknownKey } from 'boojum/api';
import type { ConfigKeys } from './keys.js';

const options = (names: string): string[] => names.split(' ').map((name) => `option.${name}`);

/** These options restrict access. A tunnel that asks for one must not run without it. */
const ACCESS_OPTIONS = [
  ...options('proxyAuth rejectInproxy rejectReferer rejectUserAgents maxPosts maxTotalPosts'),
  ...options('filterDefinition useSSL enableUniqueLocal'),
  ...options('i2cp.enableAccessList i2cp.enableBlackList i2cp.encryptLeaseSet'),
  ...options('i2cp.leaseSetAuthType i2cp.leaseSetSecret i2p.streaming.maxConcurrentStreams'),
  ...['Minute', 'Hour', 'Day'].flatMap((period) =>
    options(`i2p.streaming.maxConnsPer${period} i2p.streaming.maxTotalConnsPer${period}`),
  ),
];
/** The options of an encrypted lease set. SAM cannot tell whether an I2P router honours them. */
const ENCRYPTED_LEASE_SET = /^option\.i2cp\.(leaseSetType=5$|leaseSetClient\.)/;

/** Java I2P writes these into every tunnel. They have no effect unless another key is on. */
const JAVA_DEFAULTS = new RegExp(
  '^(configFile=|i2cpHost=(127\\.0\\.0\\.1|localhost)$|i2cpPort=7654$|privKeyFile=|' +
    'option\\.(post\\w+Time|userAgentRejectList|key(store)?(Alias|File|Password)|outproxyType|' +
    'sslManuallySet|' +
    '(out)?proxy(Username|Password)|i2cp\\.(accessList|closeIdleTime))=|' +
    'option\\.i2cp\\.destination\\.sigType=(7|EdDSA_SHA512_Ed25519)$)',
);
/** Features of Java's I2PTunnel itself, which no I2P router would provide. */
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

/** Returns the options for the I2P router, and records a fault or a note for the other keys. */
export function handleUnreadKeys(keys: ConfigKeys, type: string): Record<string, string> {
  const forI2pRouter: Record<string, string> = {};
  for (const [key, value] of keys.unread()) {
    const isOn = !OFF.test(value);
    if (ACCESS_OPTIONS.includes(key) || ENCRYPTED_LEASE_SET.test(`${key}=${value}`)) {
      if (isOn) keys.fault(key, `${key} cannot be honoured for the type ${type}, ${WITHHELD}`);
    } else if (JAVA_DEFAULTS.test(`${key}=${value}`)) {
      continue;
    } else if (TUNNEL_FEATURE.test(key)) {
      if (isOn) keys.note(key, `${key} has no effect for the type ${type}`);
    } else {
      const misspelling = unknownKey(key, ACCESS_OPTIONS);
      if (isOn && misspelling !== unknownKey(key, [])) keys.fault(key, misspelling);
      else if (!ROUTER_OPTION.test(key)) keys.note(key, unknownKey(key, [...keys.readKeys]));
      // Keys in capitals are SAM's own fields, which a config file must not set.
      const [, option] = /^option\.([a-z][\w.-]*)$/.exec(key) ?? [];
      if (option !== undefined) forI2pRouter[option] = value.replace(/\p{Cc}/gu, ' ');
    }
  }
  return forI2pRouter;
}
