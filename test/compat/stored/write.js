// Uses the installed Boojum until it has stored something in every field of every format.
import fs from 'node:fs';
import { join } from 'node:path';
import { startBoojum } from '../../support/boojum.js';
import { flipByte, writeTree } from '../../support/data.js';
import { hostOf } from '../../support/i2p-torrents.js';
import { mockSam } from '../../support/mock-sam.js';
import { until } from '../../support/process.js';
import { rpcClient } from '../../support/rpc.js';
import { httpServer } from '../../support/servers.js';
import { startService } from '../../support/service.js';
import { tunnelFile } from '../../support/tunnels.js';
import { makeSample, sampleTree } from '../samples.js';
import { saveFiles } from './archive.js';
import { packPlugin } from './plugin.js';
import {
  DOWNLOADS,
  FRESH_HOME,
  HOME,
  INBOX,
  PASSWORD,
  PORTS,
  SETTINGS,
  TORRENTS,
} from './setup.js';
import { logIn, preloading, seed, startAtHome } from './setup.js';

const TRACKER = 'http://127.0.0.1:7704/announce?passkey=0123';
const WEB_SEED = 'http://127.0.0.1:7704/files/';

const CREATE_FLAGS = {
  finished: ['--comment', 'A comment', '--tracker', TRACKER, '--web-seed', WEB_SEED],
  paused: ['--private'],
  v2: ['--format', 'v2'],
  'no-layers': ['--format', 'v2'],
  hybrid: ['--format', 'hybrid'],
};

const TUNNELS = {
  site: { type: 'httpserver', description: 'A site', targetPort: 7705, privKeyFile: 'site.dat' },
  browsing: {
    type: 'httpclient',
    listenPort: 7706,
    startOnLoad: false,
    'option.inbound.length': 2,
  },
};

/** A move links each file at its new place. This ends the service between the first and second. */
const CRASH_IN_MOVE = `import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  const { link } = fs.promises;
  let first;
  fs.promises.link = (from, to) => {
    if (!to.startsWith('/srv/archive/')) return link(from, to);
    return first ? first.then(() => process.kill(process.pid, 'SIGKILL')) : (first = link(from, to));
  };
  syncBuiltinESMExports();`;

async function writeHomes() {
  const boojum = (args, input) => startBoojum(args, { home: HOME, input }).waitForSuccess();
  await (await startService({ home: FRESH_HOME, dir: DOWNLOADS, picksPort: true })).stop();
  await (await startService({ home: HOME, dir: DOWNLOADS, picksPort: true })).stop();
  for (const pair of Object.entries(SETTINGS)) await boojum(['config', 'set', ...pair]);
  await boojum(['password'], `${PASSWORD}\n`);
  fs.appendFileSync(join(HOME, 'i2ptunnel.config'), tunnelFile(TUNNELS));
  writeTree(HOME, {
    'clients.config.d/tracker.config':
      'clientApp.0.main=tracker-server\nclientApp.0.startOnLoad=false\n',
    'i2ptunnel.config.d/shell.config':
      'type=server\nname=shell\ntargetPort=7707\nprivKeyFile=shell.dat\n',
  });

  await packPlugin();
  await boojum(['plugin', 'trust', join(INBOX, 'signer.crt')]);
  await boojum(['plugin', 'install', join(INBOX, 'greeter-1.su3')]);
  await boojum(['config', 'set', 'greeter.word', 'Ahoy']);
  writeTree(HOME, { 'plugins/greeter/notes.txt': 'An update keeps this file.\n' });
}

async function makeSamples() {
  const samples = {};
  for (const [name, { files }] of Object.entries(TORRENTS))
    samples[name] = await makeSample(name, files, CREATE_FLAGS[name]);
  // Under a key of another name, the piece layers are as good as absent.
  const { bytes } = samples['no-layers'];
  bytes.write('piece layerz', bytes.indexOf('piece layers'));
  return samples;
}

const changer = (service) => (method, name, action, body) =>
  service.api(method, `/torrents/${name}${action && `/${action}`}`, body);

/** The torrents whose data is there before they are added. */
async function addSeeds(service, samples) {
  const change = changer(service);
  const add = async (name, options) => {
    writeTree(DOWNLOADS, sampleTree(name, TORRENTS[name].files));
    await service.add(samples[name].bytes, options);
    await service.waitFor(name, 'seeding');
  };
  for (const name of ['renamed', 'moving', 'elsewhere', 'v2', 'hybrid', 'edited']) await add(name);
  for (const name of ['at-goal', 'past-goal']) await add(name, { seedRatio: 0.5 });
  for (const name of ['i2p', 'both']) await add(name, { network: name });

  await change('POST', 'renamed', 'rename', { path: 'renamed/b', name: 'b #2.txt' });
  await change('POST', 'renamed', 'rename', { name: 'Été = summer' });
  await change('PATCH', 'hybrid', '', { superSeed: true, queuePosition: 0 });
  await change('POST', 'edited', 'peers', { peers: [`127.0.0.1:${TORRENTS.edited.port}`] });
  await change('POST', 'elsewhere', 'pause');
  // That drive is not plugged in, so the data there stays unchecked.
  await change('POST', 'elsewhere', 'move', { dir: '/srv/usb', data: false });
}

async function addDownloads(service, samples) {
  const change = changer(service);
  const add = async (name, pieces, options) => {
    const { infoHash, bytes } = samples[name];
    const { address } = await seed(name, infoHash, { pieces });
    await service.add(bytes, { peers: address, ...options });
    await service.waitFor(name, ({ progress }) => progress > 0);
  };
  const limits = { upLimit: 2_000_000, downLimit: 3_000_000 };
  const goals = { seedRatio: 9.5, seedMinutes: 500_000, seedIdleMinutes: 400_000 };
  await add('finished', undefined, { labels: ['films', 'noir'], ...limits, ...goals });
  await change('PUT', 'finished', 'trackers', { trackers: [[TRACKER], ['udp://127.0.0.1:7704']] });

  writeTree(DOWNLOADS, { 'partial/c': "The user's own file.\n" });
  await add('partial', [0], { inOrder: true, priorities: ['high', 'normal', 'low'] });
  await add('paused', [0]);
  await change('POST', 'paused', 'pause');
  await add('skipped', undefined, { priorities: ['normal', 'skip'] });
  await service.add(samples['no-layers'].bytes);

  const { infoHash, bytes } = samples.magnet;
  const peer = `127.0.0.1:${TORRENTS.magnet.port}`;
  const rest = new URLSearchParams({
    dn: 'magnet',
    tr: TRACKER,
    ws: WEB_SEED,
    so: 0,
    'x.pe': peer,
  });
  await service.api('POST', '/torrents', { source: `magnet:?xt=urn:btih:${infoHash}&${rest}` });
  writeTree(INBOX, { 'magnet.torrent': bytes });

  await service.api('PUT', '/settings/snark.incompleteDir', { value: '/srv/incomplete' });
  // This one's peer comes from a tracker that is gone later, so only the resume file will know it.
  await seed('incomplete', samples.incomplete.infoHash, { pieces: [0] });
  const peers = `ld2:ip9:127.0.0.14:porti${TORRENTS.incomplete.port}eee`;
  const tracker = await httpServer(() => `d8:intervali900e5:peers${peers}e`, { port: 7708 });
  await service.add(samples.incomplete.bytes);
  await change('PUT', 'incomplete', 'trackers', { trackers: [[`${tracker.url}/announce`]] });
  await service.waitFor('incomplete', ({ progress }) => progress > 0);
}

/** Another service downloads from this one, comments, and becomes a node in each of its DHTs. */
async function trade(service, samples, bridge) {
  const address = `127.0.0.1:${SETTINGS['snark.port']}`;
  const set = {
    'snark.port': PORTS.otherService,
    'dht.bootstrap': address,
    'comments.name': 'baker',
  };
  const other = await startService({
    set: { ...set, 'i2p.openTrackers': 'none', ...bridge.settings },
  });
  const comment = (on, body) => on.api('POST', '/torrents/partial/comments', body);
  await other.add(samples.partial.bytes);
  await comment(other, { text: 'From a peer', rating: 2 });
  await comment(service, { text: 'My own', rating: 5 });
  await other.api('POST', '/torrents/partial/peers', { peers: [address] });
  for (const name of ['finished', 'at-goal', 'past-goal'])
    await other.add(samples[name].bytes, { peers: address });
  for (const [name, network] of Object.entries({ i2p: 'i2p', both: 'i2p-linked' }))
    await other.add(samples[name].bytes, { network: 'i2p', peers: await hostOf(service, network) });

  await service.waitFor('finished', ({ ratio }) => ratio >= 1);
  for (const name of ['at-goal', 'past-goal']) await service.waitFor(name, 'paused');
  await service.api('POST', '/torrents/past-goal/resume');
  await until("the peer's comment", async () => {
    const { comments } = await service.api('GET', '/torrents/partial/comments');
    return comments.length === 2;
  });
  await until('a node in each DHT', async () => {
    const { tables } = await service.api('GET', '/dht');
    return tables.filter(({ nodes }) => nodes > 0).length >= 3;
  });
  return other;
}

/** Leaves a gap in the ids, and limits that are set but switched off. */
async function useTransmissionRpc(service, samples) {
  const rpc = rpcClient(service);
  await rpc.call('torrent-get', { fields: ['id'] });
  const id = await rpc.add(await makeSample('removed', 100));
  await rpc.call('torrent-remove', { ids: [id] });
  await rpc.set(samples.v2.infoHash, { uploadLimit: 77, uploadLimited: false });
  await rpc.call('session-set', { 'speed-limit-down': 88, 'speed-limit-down-enabled': false });
}

export async function writeStoredFiles(version) {
  for (const dir of [DOWNLOADS, INBOX]) fs.mkdirSync(dir);
  await writeHomes();
  const [samples, bridge] = [await makeSamples(), await mockSam()];

  const service = await startAtHome(bridge);
  await addSeeds(service, samples);
  await addDownloads(service, samples);
  const other = await trade(service, samples, bridge);
  await useTransmissionRpc(service, samples);
  const [cookie] = (await logIn(service, PASSWORD)).headers.get('set-cookie').split(';');
  writeTree(INBOX, { 'cookie.txt': cookie });
  const history = () => service.api('GET', '/session/history?step=minute');
  await until('a minute of rates', async () => (await history()).length > 0, { timeoutMs: 90_000 });
  await service.stop();
  await other.stop();

  // The second run finds a changed file. Its crash leaves router.lock and console.json behind.
  flipByte(join(DOWNLOADS, 'edited/b'), 0);
  const last = await startAtHome(bridge, preloading(CRASH_IN_MOVE));
  await last.api('POST', '/torrents/edited/recheck');
  await last.waitFor('edited', 'downloading');
  await last.api('POST', '/torrents/edited/pause');
  await last.api('POST', '/torrents/moving/move', { dir: '/srv/archive' }).catch(() => {});
  await last.child.waitForExit();
  saveFiles(version);
}
