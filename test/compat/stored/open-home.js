// The openings that read the rest of the home folder: keys, config files, logins and plugins.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { runBoojum, startBoojum } from '../../support/boojum.js';
import { listTree, tempDir } from '../../support/data.js';
import { hostOf } from '../../support/i2p-torrents.js';
import { mockSam } from '../../support/mock-sam.js';
import { until } from '../../support/process.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';
import { importApi } from '../product.js';
import { restoreFiles } from './archive.js';
import { byName, pick, readJson } from './report.js';
import { DOWNLOADS, FRESH_HOME, HOME, INBOX, PASSWORD, PORTS, SETTINGS } from './setup.js';
import { logIn, preloading, startAtHome } from './setup.js';

/** Options that start the command's clock at this time. */
const clockAt = (ms) =>
  preloading(
    `const { now } = Date, shift = ${Math.ceil(ms)} - now(); Date.now = () => now() + shift;`,
  );

/** The service keeps its addresses and node ids, and turns to the nodes that it knew. */
export async function identities(version) {
  restoreFiles(version);
  const oldNode = createSocket('udp4').bind(PORTS.otherService, '127.0.0.1');
  const asked = once(oldNode, 'message');
  const bridge = await mockSam();
  const service = await startAtHome(bridge);
  const hosts = { i2p: await hostOf(service), linked: await hostOf(service, 'i2p-linked') };
  const [query] = await asked;
  const tables = await until('the I2P DHTs', async () => {
    const status = await service.api('GET', '/dht');
    return status.tables.filter(({ name }) => name.startsWith('i2p')).length === 2 && status.tables;
  });
  const tunnels = await until('the tunnels', async () => {
    const { tunnels } = await service.api('GET', '/tunnels');
    return tunnels.every(({ state }) => ['running', 'stopped'].includes(state)) && tunnels;
  });
  const own = [...Object.values(hosts), ...tunnels.map(({ address }) => address)];
  const oldI2pNode = await until('a look-up of the old I2P node', () =>
    bridge.commands
      .map((line) => /NAME=(\w+\.b32\.i2p)/.exec(line)?.[1])
      .find((name) => name && !own.includes(name)),
  );
  return {
    hosts,
    nodeIds: byName(tables, ({ nodeId }) => nodeId),
    asksOldNode: query.includes('1:y1:q'),
    oldI2pNode,
    tunnels: byName(tunnels, (tunnel) => tunnel),
  };
}

export async function configFiles(version) {
  restoreFiles(version);
  const config = await (await importApi()).openConfiguration({ home: HOME });
  const keys = [...Object.keys(SETTINGS), 'snark.incompleteDir', 'greeter.word'];
  const report = { values: Object.fromEntries(keys.map((key) => [key, config.get(key)])) };
  for (const home of [HOME, FRESH_HOME]) {
    const { code, stderr } = await runBoojum(['config', 'check'], { home });
    const set = { 'dht.bootstrap': 'none' };
    const service = await startService({ home, dir: DOWNLOADS, picksPort: true, set });
    const clients = await until('the apps', async () => {
      const all = await service.api('GET', '/clients');
      return all.every(({ state }) => !['waiting', 'starting'].includes(state)) && all;
    });
    report[home] = {
      check: { code, stderr },
      plugins: byName(await service.api('GET', '/plugins'), ({ state }) => state),
      clients: byName(clients, ({ state }) => state),
      metrics: (await service.fetch('metrics')).status,
    };
    await service.stop();
  }
  return report;
}

/** Logins and certificates expire, so this runs at the time when they were made. */
export async function loginsAndPlugins(version) {
  const clock = clockAt(restoreFiles(version));
  const token = fs.readFileSync(join(HOME, 'api.token'), 'utf8').trim();
  const Cookie = fs.readFileSync(join(INBOX, 'cookie.txt'), 'utf8');
  const service = await startAtHome(await mockSam(), clock);
  const statusWith = async (headers) =>
    (await fetch(new URL('api/v1/session', service.url), { headers })).status;
  const logins = {
    token: await statusWith({ Authorization: `Bearer ${token}` }),
    cookie: await statusWith({ Cookie }),
    nothing: await statusWith({}),
    password: (await logIn(service, PASSWORD)).status,
    wrongPassword: (await logIn(service, `not ${PASSWORD}`)).status,
  };

  const describePlugin = async () => ({
    ...pick(await service.api('GET', '/plugins/greeter'), 'version', 'state', 'signer'),
    route: await service.api('GET', '/greeting'),
    page: await (await service.fetch('greeter/')).text(),
    files: listTree(join(HOME, 'plugins/greeter')).filter((path) => path.endsWith('.txt')),
  });
  const installed = { ...(await describePlugin()), verb: await service.cli('greet', 'again') };
  await service.cli('plugin', 'install', join(INBOX, 'greeter-2.su3'));
  const updated = await describePlugin();

  const home = tempDir();
  const plugin = (...args) => startBoojum(['plugin', ...args], { home, ...clock }).waitForSuccess();
  await plugin('trust', join(INBOX, 'signer.crt'));
  await plugin('install', join(INBOX, 'greeter-1.su3'));
  const shown = JSON.parse((await plugin('show', 'greeter', '--json')).stdout);
  return { logins, installed, updated, installedAfresh: pick(shown, 'version', 'signer', 'error') };
}

/** During an upgrade, the new command meets the old service. This process stands in for that. */
export async function runningService(version) {
  restoreFiles(version);
  const lockPath = join(HOME, 'router.lock');
  const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  const startTicks = fs.readFileSync('/proc/self/stat', 'latin1').split(') ')[1].split(' ')[19];
  const lock = { ...readJson(lockPath), pid: process.pid, birth: `${boot} ${startTicks}` };
  fs.writeFileSync(lockPath, JSON.stringify(lock));
  const second = await runBoojum(['start'], { home: HOME });

  const { key, instance } = readJson(join(HOME, 'console.json'));
  const answer = ({ url }) =>
    JSON.stringify(url.includes('/router') ? { instance, pid: process.pid, version } : []);
  const { requests } = await httpServer(answer, { port: PORTS.console });
  const labels = await runBoojum(['labels', '--json'], { home: HOME });
  return {
    secondStart: {
      code: second.code,
      namesHolder: [lock.pid, lock.host, lock.since].every((part) => second.stderr.includes(part)),
    },
    command: {
      code: labels.code,
      sendsKey: requests.at(-1)?.headers.authorization === `Bearer ${key}`,
    },
  };
}
