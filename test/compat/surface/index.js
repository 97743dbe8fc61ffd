// Every surface of the installed package but its types, taken from the real thing.
import { tempDir } from '../../support/data.js';
import { until } from '../../support/process.js';
import { parseEvents, startService } from '../../support/service.js';
import { startWirePeer } from '../../support/wire-peer.js';
import { importApi } from '../product.js';
import { makeSample } from '../samples.js';
import { commandsSurface } from './commands.js';
import { nameOf } from './compare.js';
import { routesSurface } from './routes.js';
import { rpcSurface } from './rpc.js';
import { settingsSurface } from './settings.js';
import { addValue } from './values.js';

/** What `boojum/api` really exports, which its declarations alone cannot show. */
async function exportsSurface() {
  const api = await importApi();
  const surface = {};
  for (const [name, value] of Object.entries(api)) {
    // A plugin can make the same token by its name, so that name is a promise too.
    const choices = typeof value === 'symbol' ? [value.description] : undefined;
    surface[name] = { types: [typeof value], choices };
    if (typeof value !== 'object' || Array.isArray(value)) continue;
    for (const [key, member] of Object.entries(value))
      surface[nameOf(name, key)] = { types: [typeof member] };
  }
  return surface;
}

async function monitoringSurface(service) {
  const health = await fetch(new URL('health', service.url));
  const surface = { '/health': { choices: [`${health.status} ${(await health.text()).trim()}`] } };
  const metrics = await (await service.fetch('metrics')).text();
  for (const [, name, type] of metrics.matchAll(/^# TYPE (\w+) (\w+)$/gm))
    surface[name] = { types: [type] };
  for (const [, name, labels] of metrics.matchAll(/^(\w+)\{(.*)\} /gm))
    for (const [, label] of labels.matchAll(/(\w+)="/g)) surface[nameOf(name, label)] = {};
  return surface;
}

/** A service with one download that has a peer and never ends, so that its lists are not empty. */
async function busyService() {
  const service = await startService({ set: { 'dht.bootstrap': 'none' } });
  const tracker = 'http://tracker.invalid/announce';
  const flags = ['--tracker', tracker, '--web-seed', 'http://seed.invalid/', '--comment', 'A note'];
  const torrent = await makeSample('sample', { 'a.mkv': 20_000, 'b.txt': 100 }, flags);
  const peer = await startWirePeer(torrent, torrent.content, { behaviour: 'stall' });
  await service.add(torrent.bytes, { labels: 'films', peers: peer.address });
  await until('a request for a block', () => peer.requests.length > 0);
  return { service, torrent };
}

async function jsonOutputSurface(service, { path, name }) {
  const surface = {};
  const verbs = [['info', path], ['list'], ['show', name], ['why', name], ['files', name]];
  for (const args of [...verbs, ['labels'], ['clients']])
    addValue(surface, `boojum ${args[0]} --json`, await service.cli(...args, '--json'));
  // An example that is null says nothing of the type that the field has at other times.
  for (const [key, { types }] of Object.entries(surface))
    if (types.includes('null')) surface[key] = {};
  return surface;
}

async function eventsSurface(service) {
  // Node cancels a body that nothing reads when it collects the Response, so the pipe starts now.
  const events = (await service.fetch('api/v1/events')).body.pipeThrough(new TextDecoderStream());
  const torrent = await makeSample('brief', 100);
  const peer = await startWirePeer(torrent, torrent.content);
  await service.add(torrent.bytes, { peers: peer.address });
  await service.waitFor(torrent.infoHash, 'seeding');
  await service.api('DELETE', `/torrents/${torrent.infoHash}`);
  await service.api('PUT', '/settings/snark.maxPeers', { value: 700 });
  await service.api('POST', '/plugins/pex/stop');
  let text = '';
  for await (const chunk of events) {
    text += chunk;
    if (parseEvents(text).some(({ type }) => type === 'plugin')) break;
  }
  const surface = {};
  // These two come when a timer says, and hold what the routes of the same names give.
  const isTimed = (type) => type === 'torrents' || type === 'session';
  for (const { type, data } of parseEvents(text))
    if (!isTimed(type)) addValue(surface, `event ${type}`, data);
  return surface;
}

async function serviceSurfaces() {
  const { service, torrent } = await busyService();
  const { openConfiguration } = await importApi();
  const declared = (await openConfiguration({ home: tempDir() })).declared();
  return {
    routes: routesSurface(await service.api('GET', '/openapi.json')),
    settings: settingsSurface(declared, await service.api('GET', '/settings')),
    monitoring: await monitoringSurface(service),
    'json-output': await jsonOutputSurface(service, torrent),
    events: await eventsSurface(service),
    rpc: await rpcSurface(service, torrent),
  };
}

/** Each surface, by the name of its file in a release's `surface/`. */
export async function readSurfaces() {
  const [commands, others] = await Promise.all([commandsSurface(), serviceSurfaces()]);
  return { exports: await exportsSurface(), commands, ...others };
}
