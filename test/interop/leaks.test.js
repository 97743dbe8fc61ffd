import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { PATIENCE_MS } from '../support/patience.js';
import { freePort } from '../support/ports.js';
import { start } from '../support/process.js';
import { pluginFiles } from '../support/router.js';
import { httpServer } from '../support/servers.js';

const SCRIPT = fileURLToPath(new URL('cycle-plugin.js', import.meta.url));
const BUILT_IN = fileURLToPath(new URL('../../plugins', import.meta.url));

/** No torrent runs without these. */
const ESSENTIAL = ['snark', 'net', 'storage'];
const OPTIONAL = readdirSync(BUILT_IN).filter(
  (name) => existsSync(join(BUILT_IN, name, 'plugin.config')) && !ESSENTIAL.includes(name),
);

async function cycle(name, cycles, files) {
  const tracker = await httpServer(() => 'd8:intervali1800e5:peers0:e');
  const webSeed = await httpServer(() => undefined);
  const torrent = namedTorrent('data', 1_000_000, {
    announce: `${tracker.url}/announce`,
    'url-list': `${webSeed.url}/data`,
  });
  const dir = writeTree(tempDir(), { 'a.torrent': torrent.bytes });
  const options = {
    home: writeTree(tempDir(), { ...files }),
    torrent: join(dir, 'a.torrent'),
    peer: (await torrent.seed({ behaviour: 'stall' })).address,
    set: {
      'net.allow': '127.0.0.0/8,::1',
      'snark.dir': dir,
      'console.port': '0',
      'tracker-server.port': String(await freePort()),
      'clientApp.2.startOnLoad': 'true',
    },
  };
  const args = ['--expose-gc', SCRIPT, name, String(cycles), JSON.stringify(options)];
  const { stdout } = await start(process.execPath, args).waitForSuccess({
    timeoutMs: 2 * PATIENCE_MS,
  });
  return JSON.parse(stdout);
}

test.each(OPTIONAL)('200 starts and stops of %s leave nothing behind', async (name) => {
  expect(await cycle(name, 200)).toEqual({
    grown: [],
    warnings: [],
    failures: [],
    state: 'downloading',
  });
});

test('the count does see a timer, a socket and a listener that are left behind', async () => {
  const leaky = pluginFiles(
    'leaky',
    `const mine = {};
    bind(point('test.Mine')).toConstantValue(mine);
    setInterval(() => {}, 1e6).unref();
    process.getBuiltinModule('net').createServer().listen(0, '127.0.0.1');
    process.on('exit', () => mine);`,
  );
  const { grown } = await cycle('leaky', 3, leaky);
  expect(grown.map((line) => line.split(':')[0])).toEqual(
    expect.arrayContaining(['timers', 'handles', 'listeners', 'objects']),
  );
});
