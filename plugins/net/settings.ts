import { setting } from '../../core/api/index.js';
import { ENCRYPTION_MODES } from '../snark/api/index.js';
import { allowSetting } from './allow-list.js';
import { parseBindTarget } from './bind/interfaces.js';
import { parseNameServers } from './names.js';
import { parseProxyUrl } from './proxy/url.js';

const BIND_ALIASES =
  /^(listen|outgoing|network|vpn)?(bind(ing)?(to)?|bound|interfaces?|iface|nic|vpn|device|adapter)(interface|iface|if|device|dev|addr|address|host|ip|name)?(ipv[46])?$/;
const PROXY_ALIASES =
  /^(use|enable|force|https?|all|peer|tracker)?(proxy|proxies|socks[45]?[ah]?|tor){1,2}(url|uri|server|host(name)?|addr|address|ip|port|type|user(name)?|pass(word)?|https?|all|enabled?|\d)?$/;

export const settings = {
  allow: allowSetting,
  bind: setting.custom(
    'net.bind',
    {
      default: '',
      local: true,
      privacy: { networks: ['ip'], aliases: BIND_ALIASES },
      help:
        "The interface or local address to use, such as a VPN's. " +
        'While it is down, nothing is sent. Empty uses any.',
    },
    parseBindTarget,
  ),
  dns: setting.custom(
    'net.dns',
    {
      default: '',
      local: true,
      privacy: { networks: ['ip'], aliases: /^(dns|name)servers?$|^dns$|^resolvers?$/ },
      help: "Addresses of the name servers to ask. Empty uses the system's.",
    },
    parseNameServers,
  ),
  proxy: setting.custom(
    'net.proxy',
    {
      default: '',
      local: true,
      secret: true,
      privacy: { networks: ['ip'], aliases: PROXY_ALIASES, values: /socks\d?[ah]?:\/\/\S+/i },
      help:
        'A proxy for all traffic, as socks5://[USER:PASSWORD@]HOST:PORT or http://…. ' +
        'While it is down, nothing is sent.',
    },
    parseProxyUrl,
  ),
  encryption: setting.choice('net.encryption', {
    default: 'allow',
    of: ENCRYPTION_MODES,
    live: true,
    privacy: {
      networks: ['ip'],
      aliases: /^(require|force|peer)?encrypt(ion|ed)?(mode|required)?$/,
    },
    help:
      'Encryption of new peer connections: off refuses it, allow accepts it, ' +
      'prefer also tries it first, and require refuses peers without it.',
  }),
  tcp: setting.boolean('net.tcp', {
    default: true,
    help: 'Dial and accept peers over TCP. Trackers and web seeds use TCP either way.',
  }),
  utp: setting.boolean('net.utp', {
    default: true,
    help: 'Dial and accept peers over uTP, which gives way to other traffic.',
  }),
};
