import { listItems, setting } from '../../core/api/index.js';
import { isI2pNetwork, parseAddress, type PeerAddress } from '../snark/api/index.js';
import { isQueryPort, QUERY_PORT } from './i2p-format.js';

export const PUBLIC_BOOTSTRAP_NODES = [
  'dht.libtorrent.org:25401',
  'dht.transmissionbt.com:6881',
  'router.bittorrent.com:6881',
  'router.utorrent.com:6881',
];

const MAX_BOOTSTRAP = 64;

function ipNode(text: string): PeerAddress {
  const node = parseAddress(text);
  if (isI2pNetwork(node.network)) throw new Error(`${text} belongs in dht.i2pBootstrap`);
  return node;
}

/** A node given without a port is assumed to use Boojum's query port. */
function i2pNode(text: string): PeerAddress {
  const [, host, digits] = /^([^:]+\.i2p)(?::(\d+))?$/i.exec(text) ?? [];
  const port = Number(digits ?? QUERY_PORT);
  if (host && isQueryPort(port)) return { ...parseAddress(host), port };
  throw new Error(`"${text}" is not a node on I2P; give NAME.b32.i2p, or NAME.b32.i2p:PORT`);
}

function parseNodes(text: string, parseNode: (text: string) => PeerAddress): PeerAddress[] {
  if (/^none$/i.test(text)) return [];
  const nodes = listItems(text);
  if (nodes.length > MAX_BOOTSTRAP) throw new Error(`give at most ${MAX_BOOTSTRAP} nodes`);
  return nodes.map(parseNode);
}

export const settings = {
  bootstrap: setting.custom(
    'dht.bootstrap',
    {
      default: PUBLIC_BOOTSTRAP_NODES.join(','),
      live: true,
      privacy: { networks: ['ip'] },
      help: 'The nodes through which the DHT is joined, as a list of HOST:PORT, or none.',
    },
    (text) => parseNodes(text, ipNode),
  ),
  i2pBootstrap: setting.custom(
    'dht.i2pBootstrap',
    {
      default: 'none',
      live: true,
      help: 'Nodes through which the I2P DHT is joined besides those of peers: NAME.b32.i2p[:PORT].',
    },
    (text) => parseNodes(text, i2pNode),
  ),
  readOnly: setting.boolean('dht.readOnly', {
    default: false,
    help: 'Use the DHT without answering other nodes, to save traffic on a metered connection.',
  }),
  announcesPerMinute: setting.integer('dht.announcesPerMinute', {
    default: 60,
    min: 1,
    max: 6000,
    help: 'How many complete torrents are announced in a minute, at most. Downloads do not wait.',
  }),
};
