import { isIPv4 } from 'node:net';
import { setting } from 'boojum/api';

export const settings = {
  natpmp: setting.boolean('portmap.natpmp', {
    default: true,
    privacy: { networks: ['ip'], aliases: /^(use|enable|disable)?natpmp(enabled?|startonload)?$/ },
    help: 'Ask the gateway by NAT-PMP to forward the peer port.',
  }),
  upnp: setting.boolean('portmap.upnp', {
    default: true,
    privacy: { networks: ['ip'], aliases: /^(use|enable|disable)?upnp(enabled?|startonload)?$/ },
    help: 'Ask the gateway by UPnP to forward the peer port, if NAT-PMP has not.',
  }),
  gateway: setting.custom(
    'portmap.gateway',
    {
      default: '',
      local: true,
      help: "The gateway's IPv4 address. Empty uses that of the default route.",
    },
    (text) => {
      if (text !== '' && !isIPv4(text)) throw new Error('give an IPv4 address, such as 10.2.0.1');
      return text || undefined;
    },
  ),
  leaseSeconds: setting.integer('portmap.leaseSeconds', {
    default: 3600,
    min: 10,
    max: 86_400,
    help: 'How long a mapping is asked for. It is renewed before half of that has passed.',
  }),
};
