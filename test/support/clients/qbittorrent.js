// qbittorrent-nox, driven over its web API, with everything that reaches the internet off.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir, writeTree } from '../data.js';
import { freePort } from '../ports.js';
import { start, until } from '../process.js';

const settingsFor = (port, webPort, session) => String.raw`[LegalNotice]
Accepted=true

[BitTorrent]
Session\DHTEnabled=false
Session\LSDEnabled=false
Session\PeXEnabled=false
Session\InterfaceAddress=127.0.0.1
Session\Port=${port}
Session\BTProtocol=TCP
Session\MultiConnectionsPerIp=true
Session\QueueingSystemEnabled=false
${Object.entries(session)
  .map(([key, value]) => `Session\\${key}=${value}`)
  .join('\n')}

[Network]
PortForwardingEnabled=false

[Preferences]
Connection\ResolvePeerCountries=false
WebUI\Address=127.0.0.1
WebUI\Port=${webPort}
WebUI\LocalHostAuth=false
WebUI\UseUPnP=false
`;

/** `session` adds to the settings of its [BitTorrent] section. `state` is its BT_backup folder. */
export async function startQbittorrent(session = {}) {
  const webPort = await freePort();
  const profile = writeTree(tempDir(), {
    'qBittorrent/config/qBittorrent.conf': settingsFor(await freePort(), webPort, session),
  });
  const child = start('qbittorrent-nox', [`--profile=${profile}`], { env: { LANG: 'C.UTF-8' } });
  const base = `http://127.0.0.1:${webPort}/api/v2`;
  // It drops an idle connection without having said when, so none is used again.
  const headers = { Connection: 'close' };
  const answers = async () =>
    (await fetch(`${base}/app/version`, { headers }).catch(() => undefined))?.ok;
  await until("qBittorrent's web API", answers);

  async function call(path, fields = {}) {
    const body = new FormData();
    for (const [key, value] of Object.entries(fields)) body.append(key, value);
    const response = await fetch(`${base}/torrents/${path}`, { method: 'POST', headers, body });
    const text = await response.text();
    if (!response.ok || text === 'Fails.') throw new Error(`qBittorrent's ${path}: ${text}`);
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  }

  return {
    child,
    call,
    profile,
    state: join(profile, 'qBittorrent/data/BT_backup'),
    add: (file, fields) =>
      call('add', { torrents: new File([readFileSync(file)], 't'), ...fields }),
    /** Resolves to the torrent's entry in the list, once it satisfies `fits`. */
    waitFor: (hashes, fits) =>
      until(`${hashes} in qBittorrent`, async () => (await call('info', { hashes })).find(fits)),
  };
}
