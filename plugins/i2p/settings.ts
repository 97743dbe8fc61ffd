import { setting, type Settings } from '../../core/api/index.js';
import { isI2pUrl } from '../snark/api/index.js';
import { withB32Host } from './api/index.js';

const OPEN_TRACKERS = [
  'http://opentracker.dg2.i2p/a',
  'http://opentracker.r4sas.i2p/a',
  'http://opentracker.skank.i2p/a',
];
const MAX_OPEN_TRACKERS = 16;

const listOf = (text: string, separators: RegExp): string[] =>
  text.split(separators).filter(Boolean);

function parseHost(text: string): string {
  if (/^[\w.-]+$|^[\da-f:.]*:[\da-f.]*:[\da-f:.]*$/i.test(text)) return text;
  throw new Error('give an address or a host name, with no port');
}

function parseOptions(text: string): Record<string, string> {
  const pairs = listOf(text, /\s+/).map((word) => {
    const [, key, value] = /^([a-z][\w-]*\.[\w.-]+|[a-z]\w*)=([^"\\]+)$/.exec(word) ?? [];
    if (key !== undefined && value !== undefined) return [key, value] as const;
    throw new Error(`"${word}" is not an option; give pairs such as inbound.length=3, with spaces`);
  });
  return Object.fromEntries(pairs);
}

function parseTrackers(text: string): string[] {
  const urls = /^none$/i.test(text) ? [] : [...new Set(listOf(text, /[\s,]+/).map(withB32Host))];
  const bad = urls.find((url) => !/^https?:/i.test(url) || !isI2pUrl(url));
  if (bad !== undefined) throw new Error(`"${bad}" is not an http:// URL on an .i2p host`);
  if (urls.length > MAX_OPEN_TRACKERS) throw new Error(`give at most ${MAX_OPEN_TRACKERS} URLs`);
  return urls;
}

const privacy = { networks: ['i2p'] };
const PORT = { min: 1, max: 65535, local: true };

export const settings = {
  samHost: setting.custom(
    'i2p.samHost',
    {
      default: '127.0.0.1',
      local: true,
      privacy,
      help: 'Where the SAM bridge of your I2P router is.',
    },
    parseHost,
  ),
  samPort: setting.integer('i2p.samPort', {
    ...PORT,
    default: 7656,
    privacy,
    help: "The bridge's TCP port.",
  }),
  samUdpPort: setting.integer('i2p.samUdpPort', {
    ...PORT,
    min: 0,
    default: 0,
    help: "The bridge's UDP port, which the DHT needs. 0 is one less than i2p.samPort.",
  }),
  options: setting.custom(
    'i2p.options',
    {
      default: 'inbound.length=3 outbound.length=3 inbound.quantity=3 outbound.quantity=3',
      local: true,
      privacy: { ...privacy, aliases: /^(i2p)?(i2cpoptions|(in|out)boundlength)$/ },
      help: 'Options for the I2P router, as KEY=VALUE separated by spaces. Fewer hops hide you less.',
    },
    parseOptions,
  ),
  keepDestination: setting.boolean('i2p.keepDestination', {
    default: false,
    local: true,
    help: "Keep the torrents' I2P addresses from one start of the service to the next.",
  }),
  openTrackers: setting.custom(
    'i2p.openTrackers',
    {
      default: OPEN_TRACKERS.join(','),
      privacy: { ...privacy, aliases: /^opentrackers?$/ },
      help: 'Trackers that every public torrent on I2P is announced to besides its own, or none.',
    },
    parseTrackers,
  ),
};

export function bridgeOf(config: Settings) {
  const port = config.get(settings.samPort);
  return {
    host: config.get(settings.samHost),
    port,
    udpPort: config.get(settings.samUdpPort) || port - 1,
    // I2P routers have different defaults, so ours apply to every option that the user omits.
    options: { ...parseOptions(settings.options.default), ...config.get(settings.options) },
  };
}
