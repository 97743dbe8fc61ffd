import { listItems, setting } from 'boojum/api';

/** Returns undefined for an empty list, which allows every torrent. */
function parseHashes(text: string): ReadonlySet<string> | undefined {
  if (text === '') return undefined;
  const hashes = listItems(text);
  const bad = hashes.find((hash) => !/^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(hash));
  if (bad !== undefined) {
    throw new Error(
      `"${bad.slice(0, 80)}" is not an info-hash; give 40 hex digits, as "boojum info" shows`,
    );
  }
  // A v2 torrent announces only the first 20 bytes of its hash.
  return new Set(hashes.map((hash) => hash.slice(0, 40).toLowerCase()));
}

export const settings = {
  network: setting.choice('tracker-server.network', {
    default: 'ip',
    of: ['ip', 'i2p', 'both'],
    local: true,
    privacy: { networks: ['ip'] },
    help: 'Where the tracker answers: on a port, on an I2P destination of its own, or on both.',
  }),
  port: setting.integer('tracker-server.port', {
    default: 6969,
    min: 1,
    max: 65535,
    local: true,
    help: 'The port that the tracker answers on, by HTTP and by UDP.',
  }),
  interval: setting.integer('tracker-server.interval', {
    default: 1800,
    min: 1,
    max: 86_400,
    help: 'Seconds between announces. A peer that is silent for twice as long is forgotten.',
  }),
  maxPeers: setting.integer('tracker-server.maxPeers', {
    default: 100_000,
    min: 1,
    max: 10_000_000,
    help: 'Peers that the tracker remembers, over all torrents.',
  }),
  allow: setting.custom(
    'tracker-server.allow',
    {
      default: '',
      live: true,
      local: true,
      help: 'The info-hashes that the tracker serves; empty serves all.',
    },
    parseHashes,
  ),
};
