// The user's setup that every release is recorded with. The openings of earlier releases read this
// too, so add to it and change nothing.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { startService } from '../../support/service.js';
import { startWirePeer } from '../../support/wire-peer.js';
import { PIECE_BYTES, sampleContent } from '../samples.js';

export const HOME = '/srv/home';
/** A home folder as the first start leaves it. */
export const FRESH_HOME = '/srv/fresh-home';
export const DOWNLOADS = '/srv/downloads';
/** Packages and torrents that the user has yet to add, and the browser's cookie. */
export const INBOX = '/srv/inbox';

export const PASSWORD = 'snark hunt été';
export const PORTS = { console: 7700, webhook: 7701, otherService: 7702 };

/** Each torrent's files, as `sampleTree` takes them, and the port of the peer that seeds it. */
export const TORRENTS = {
  finished: { files: { a: 17_000, b: 100 }, port: 7710 },
  partial: { files: { a: 17_000, b: 16_000, c: 100 }, port: 7711 },
  paused: { files: 17_000, port: 7712 },
  magnet: { files: { a: 16_384, b: 100 }, port: 7713 },
  skipped: { files: { a: 100, b: 17_000 }, port: 7714 },
  incomplete: { files: 17_000, port: 7715 },
  edited: { files: { a: 16_384, b: 100 }, port: 7716 },
  renamed: { files: { a: 100, b: 100 } },
  moving: { files: { a: 100, b: 100 } },
  elsewhere: { files: 100 },
  'at-goal': { files: 100 },
  'past-goal': { files: 100 },
  v2: { files: 17_000 },
  'no-layers': { files: 17_000 },
  hybrid: { files: { a: 100, b: 100 } },
  i2p: { files: 100 },
  both: { files: 100 },
};

export const SETTINGS = {
  'comments.name': 'bellman',
  'console.allowedHosts': 'nas.example.org',
  'console.port': String(PORTS.console),
  'dht.bootstrap': 'none',
  'hooks.added.url': `http://127.0.0.1:${PORTS.webhook}/`,
  'hooks.error.url': `http://127.0.0.1:${PORTS.webhook}/`,
  'hooks.finished.url': `http://127.0.0.1:${PORTS.webhook}/`,
  'i2p.keepDestination': 'true',
  'i2p.openTrackers': 'none',
  'i2p.options': 'inbound.length=2 outbound.length=2',
  'logger.record.snark': 'WARN',
  'metadata.maxSize': '8M',
  'net.allow': '127.0.0.0/8,::1',
  'net.encryption': 'off',
  'net.utp': 'false',
  'plugin.lsd.startOnLoad': 'false',
  'portmap.upnp': 'false',
  'router.startTimeout': '60',
  'snark.altSchedule': 'Mon-Fri 08:00-18:00, Sun',
  'snark.dir': DOWNLOADS,
  'snark.label.films.upLimit': '3M',
  'snark.maxActiveDownloads': '20',
  'snark.minFreeSpace': '1M',
  'snark.port': '7703',
  'storage.maxOpenFiles': '64',
  'tracker.allTiers': 'true',
  'tracker-server.interval': '900',
  'transmission-rpc.startAdded': 'false',
  'webapps.metrics.startOnLoad': 'false',
};

/** The service on HOME. `bridge` is a mock SAM bridge. */
export function startAtHome(bridge, options) {
  const set = { 'console.port': PORTS.console, ...bridge.settings };
  return startService({ home: HOME, dir: DOWNLOADS, picksPort: true, set, ...options });
}

/** Seeds a torrent on its own port. Takes the options of `startWirePeer`, and resolves as it does. */
export async function seed(name, infoHash, options) {
  const { files, port } = TORRENTS[name];
  const torrent = { infoHash, pieceLength: PIECE_BYTES };
  const peer = await startWirePeer(torrent, sampleContent(name, files), options);
  const relay = createServer((socket) => {
    const inner = connect(Number(peer.address.split(':')[1]), '127.0.0.1');
    for (const end of [socket, inner]) end.on('error', () => {});
    socket.pipe(inner).pipe(socket);
  });
  await once(relay.listen(port, '127.0.0.1'), 'listening');
  return { ...peer, address: `127.0.0.1:${port}` };
}

/** Resolves to the answer of the console's login form. */
export const logIn = (service, password) =>
  fetch(new URL('login', service.url), {
    method: 'POST',
    headers: { Origin: new URL(service.url).origin },
    body: new URLSearchParams({ password }),
    redirect: 'manual',
  });

/** Options for `start` that run this code in Node before the command. */
export const preloading = (code) => ({
  env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(code)}` },
});
