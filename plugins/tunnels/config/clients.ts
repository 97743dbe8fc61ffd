import { flag, i2pEndpoints, localHost, matching, oneOf, port, type ConfigKeys } from './keys.js';
import { DIGESTS, type BrowsingPlan, type ClientPlan, type ProxyAuthPlan } from './plans.js';
import type { HostPort, Login, ProxyPlan } from './plans.js';

type Common = Pick<ClientPlan, 'local' | 'delayOpen'>;

/** These must be Java I2P's realms, since its stored password hashes include them. */
const REALMS = {
  httpclient: 'I2P HTTP Proxy',
  connectclient: 'I2P SSL Proxy',
  sockstunnel: 'I2P SOCKS Proxy',
};

function readCommon(keys: ConfigKeys): Common {
  return {
    local: {
      host: keys.read('interface', localHost) ?? '127.0.0.1',
      port: keys.need('listenPort', port, 'give the local port that it listens on') ?? 0,
    },
    delayOpen: keys.isOn('option.i2cp.delayOpen'),
  };
}

export function readClient(keys: ConfigKeys): Omit<ClientPlan, 'session'> {
  const targets = keys.need('targetDestination', i2pEndpoints, 'give an .i2p name') ?? [];
  return { type: 'client', ...readCommon(keys), targets };
}

function parseScheme(text: string): ProxyAuthPlan['scheme'] | undefined {
  try {
    return flag(text) ? 'basic' : undefined;
  } catch {
    return oneOf('basic', 'digest')(text);
  }
}

function readProxyAuth(keys: ConfigKeys, realm: string): ProxyAuthPlan | undefined {
  const accounts: ProxyAuthPlan['accounts'] = new Map();
  const add = (user: string, field: string, value: string): unknown =>
    accounts.set(user, { ...accounts.get(user), [field]: value });
  const [user, password] = [keys.text('option.proxyUsername'), keys.text('option.proxyPassword')];
  if (user !== undefined && password !== undefined) add(user, 'password', password);
  for (const [name, text] of keys.each(/^option\.proxyPassword\.(.+)$/, String)) {
    add(name, 'password', text);
  }
  const hex = matching(/^([\da-f]{32}){1,2}$/i, 'give the hash in hexadecimal');
  for (const digest of DIGESTS) {
    const pattern = new RegExp(`^option\\.proxy\\.auth\\.(.+)\\.${digest}$`);
    for (const [name, text] of keys.each(pattern, hex)) add(name, digest, text.toLowerCase());
  }
  const scheme = keys.read('option.proxyAuth', parseScheme);
  if (scheme && accounts.size === 0) {
    const advice = 'give option.proxyUsername and option.proxyPassword';
    keys.fault('option.proxyAuth', `option.proxyAuth is on, but there is no user; ${advice}`);
  }
  if (keys.text('option.proxyAuth') === undefined && accounts.size > 0) {
    keys.fault(
      'option.proxyPassword',
      'a password is given; set option.proxyAuth to true or false',
    );
  }
  return scheme && { scheme, realm, accounts };
}

function readOutproxyLogin(keys: ConfigKeys): Login | undefined {
  const user = keys.text('option.outproxyUsername') ?? '';
  const password = keys.text('option.outproxyPassword') ?? '';
  return keys.isOn('option.outproxyAuth') ? { user, password } : undefined;
}

function readBrowsing(keys: ConfigKeys): BrowsingPlan {
  const isOn = (name: string): boolean => keys.isOn(`option.i2ptunnel.httpclient.${name}`);
  return {
    sendAccept: isOn('sendAccept'),
    sendReferer: isOn('sendReferer'),
    sendUserAgent: isOn('sendUserAgent'),
    sendVia: isOn('sendVia'),
    allowInternalSSL: isOn('allowInternalSSL'),
  };
}

export function readProxy(keys: ConfigKeys, type: ProxyPlan['type']): Omit<ProxyPlan, 'session'> {
  const isSocks = type === 'sockstunnel';
  const streamOutproxies = new Map<number | 'default', HostPort[]>(
    isSocks ? keys.byPort(/^option\.i2ptunnel\.socks\.proxy\.(\d+)$/, i2pEndpoints) : [],
  );
  const forAnyPort = isSocks ? 'socks.proxy.default' : 'httpclient.SSLOutproxies';
  const fallback = keys.read(`option.i2ptunnel.${forAnyPort}`, i2pEndpoints);
  if (fallback) streamOutproxies.set('default', fallback);
  return {
    type,
    ...readCommon(keys),
    targets: keys.read('proxyList', i2pEndpoints) ?? [],
    authPlan: readProxyAuth(keys, REALMS[type]),
    streamOutproxies,
    outproxyType: isSocks
      ? (keys.read('option.outproxyType', oneOf('socks', 'connect')) ?? 'socks')
      : 'connect',
    outproxyLogin: readOutproxyLogin(keys),
    browsing: type === 'httpclient' ? readBrowsing(keys) : undefined,
  };
}
