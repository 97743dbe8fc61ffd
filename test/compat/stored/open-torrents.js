// The openings that read what is stored about torrents, and their data.
import fs from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { startBoojum } from '../../support/boojum.js';
import { flipByte, writeTree } from '../../support/data.js';
import { mockSam } from '../../support/mock-sam.js';
import { until } from '../../support/process.js';
import { rpcClient } from '../../support/rpc.js';
import { httpServer } from '../../support/servers.js';
import { makeSample, sampleTree } from '../samples.js';
import { restoreFiles, setTime } from './archive.js';
import {
  byName,
  describeData,
  describeTorrents,
  describeWebhook,
  omit,
  pick,
  readJson,
  settled,
} from './report.js';
import { DOWNLOADS, HOME, INBOX, PORTS, TORRENTS } from './setup.js';
import { seed, startAtHome } from './setup.js';

const inTorrents = (name) => join(HOME, 'torrents', name);

/** The info-hash of each stored torrent, by its name. */
function storedHashes() {
  const names = fs.readdirSync(inTorrents('')).filter((name) => name.endsWith('.resume'));
  const records = names.map((name) => readJson(inTorrents(name)).value);
  return byName(records, ({ infoHash }) => infoHash);
}

/** Changes a file so that only hashing it can tell. */
function damageUnseen(path) {
  const { mtimeMs } = fs.statSync(path);
  flipByte(path, 0);
  setTime(path, mtimeMs);
}

export async function torrents(version) {
  restoreFiles(version);
  const service = await startAtHome(await mockSam());
  const { total } = await service.api('GET', '/session');
  const storedSeconds = Math.floor(readJson(join(HOME, 'snark.totals')).value.uptimeMs / 1000);
  const rpc = rpcClient(service);
  const fields = ['id', 'name', 'uploadLimit', 'uploadLimited'];
  return {
    torrents: await describeTorrents(service),
    data: describeData('downloads', 'incomplete', 'archive', 'usb'),
    comments: await service.api('GET', '/torrents/partial/comments'),
    totals: { ...omit(total, 'seconds'), keepsRunningTime: total.seconds >= storedSeconds },
    firstMinute: (await service.api('GET', '/session/history?step=minute'))[0],
    rpc: {
      torrents: byName((await rpc.call('torrent-get', { fields })).torrents, (each) => each),
      session: pick(await rpc.call('session-get'), 'speed-limit-down', 'speed-limit-down-enabled'),
      nextId: await rpc.add(await makeSample('new', 100)),
    },
  };
}

/** A torrent that is hashed again loses a piece here. Only `v2` should, since its time has changed. */
export async function withoutHashing(version) {
  restoreFiles(version);
  const files = [
    'finished/a',
    'partial/a',
    'paused',
    'skipped/a',
    'hybrid/a',
    'Été = summer/a',
    'i2p',
  ];
  for (const path of files) damageUnseen(join(DOWNLOADS, path));
  damageUnseen('/srv/incomplete/incomplete');
  flipByte(join(DOWNLOADS, 'v2'), 0);
  const service = await startAtHome(await mockSam());
  await service.api('POST', '/torrents/paused/resume');
  // Reading from a torrent makes the service open its files, and compare their times.
  for (const { infoHash, name, progress } of await settled(service)) {
    if (progress === 0 || name === 'elsewhere') continue;
    const headers = { Range: name === 'v2' ? 'bytes=-1' : 'bytes=1-1' };
    const path = `api/v1/torrents/${infoHash}/files/0/content`;
    await (await service.fetch(path, { headers })).arrayBuffer();
  }
  return byName(await settled(service), ({ progress }) => progress);
}

export async function spares(version) {
  restoreFiles(version);
  for (const infoHash of Object.values(storedHashes()))
    fs.truncateSync(inTorrents(`${infoHash}.resume`), 100);
  const service = await startAtHome(await mockSam());
  const options = ['labels', 'inOrder', 'superSeed', 'upLimit', 'downLimit', 'seedRatio'];
  const choices = [...options, 'seedMinutes', 'seedIdleMinutes', 'infoHash', 'dir', 'network'];
  const described = Object.values(await describeTorrents(service));
  return byName(described, (torrent) => ({
    ...pick(torrent, ...choices, 'path', 'addedAt', 'queuePosition'),
    paused: torrent.state === 'paused',
    trackers: torrent.details.trackers,
    files: torrent.files?.map((file) => pick(file, 'path', 'priority')),
  }));
}

/** The stored peers come back, and are asked only for what is lacking. Webhooks tell of it all. */
export async function finishing(version) {
  restoreFiles(version);
  const webhooks = {};
  const hear = async (request) => {
    const body = JSON.parse(await text(request));
    webhooks[`${body.event} ${body.torrent.name}`] = body;
    return '';
  };
  await httpServer(hear, { port: PORTS.webhook });
  const hashes = storedHashes();
  const names = Object.keys(hashes).filter((name) => TORRENTS[name]?.port);
  const peers = {};
  for (const name of names) peers[name] = await seed(name, hashes[name]);

  const service = await startAtHome(await mockSam());
  await service.add(join(INBOX, 'magnet.torrent'));
  writeTree('/srv/usb', sampleTree('elsewhere', TORRENTS.elsewhere.files));
  for (const name of ['paused', 'edited', 'elsewhere'])
    await service.api('POST', `/torrents/${name}/resume`);
  await service.api('PATCH', '/torrents/skipped/files', { files: [1], priority: 'normal' });
  const isDone = ({ state, left, path }) =>
    state === 'seeding' && left === 0 && path.startsWith(DOWNLOADS);
  for (const name of names) await service.waitFor(name, isDone);
  await service.waitFor('elsewhere', 'seeding');
  await settled(service);
  const data = describeData('downloads', 'incomplete', 'archive', 'usb');

  await service.add((await makeSample('new', 100)).bytes, { paused: true, labels: 'films' });
  fs.rmSync(join(DOWNLOADS, 'finished'), { recursive: true });
  await service.fetch('api/v1/torrents/finished/files/0/content');
  const events = ['added new', 'finished incomplete', 'error finished'];
  await until('the webhooks', () => events.every((event) => event in webhooks));
  const piecesFrom = ({ requests }) => [...new Set(requests.map(({ piece }) => piece))].sort();
  return {
    fetched: Object.fromEntries(names.map((name) => [name, piecesFrom(peers[name])])),
    data,
    webhooks: Object.fromEntries(events.map((event) => [event, describeWebhook(webhooks[event])])),
  };
}

/** With no good piece and no resume file, only the claim tells Boojum's files from the user's. */
export async function claim(version) {
  restoreFiles(version);
  const infoHash = storedHashes().partial;
  // Half a piece, as a crash may leave it, cannot be hashed to see whose it is.
  const path = join(DOWNLOADS, 'partial/a');
  const { mtimeMs } = fs.statSync(path);
  fs.truncateSync(path, 8000);
  flipByte(path, 0);
  setTime(path, mtimeMs);
  const { address } = await seed('partial', infoHash);
  const args = ['get', inTorrents(`${infoHash}.torrent`), '-o', DOWNLOADS, '--peer', address];
  await startBoojum([...args, '--set', 'dht.bootstrap=none']).waitForSuccess();
  return describeData('downloads/partial');
}
