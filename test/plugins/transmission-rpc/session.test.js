import { createServer } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { namedTorrent } from '../../support/downloads.js';
import { freePort } from '../../support/ports.js';
import { rpcClient } from '../../support/rpc.js';
import { listening } from '../../support/servers.js';
import { startService } from '../../support/service.js';

const COMPLEX_SCHEDULE = 'Mon-Fri 08:00-18:00, Sat 10:00-12:00';
let service, rpc;

beforeAll(async () => {
  const set = {
    'snark.upLimit': '1M',
    'snark.altSchedule': COMPLEX_SCHEDULE,
    'net.encryption': 'off',
  };
  service = await startService({ set });
  rpc = rpcClient(service);
});

const setting = async (key) => (await service.api('GET', `/settings/${key}`)).value;
const shown = (...fields) => rpc.call('session-get', { fields });

test('the whole dialog can be written back, and changes nothing', async () => {
  const before = await service.api('GET', '/settings');
  const all = await rpc.call('session-get');
  expect(all).toMatchObject({
    'speed-limit-up': 1049,
    'alt-speed-time-begin': 480,
    'alt-speed-time-end': 1080,
    encryption: 'tolerated',
    'utp-enabled': true,
  });
  await rpc.call('session-set', { ...all, 'download-dir-free-space': 1, unknown: 1 });
  expect(await service.api('GET', '/settings')).toEqual(before);
});

test.each([
  [{ 'speed-limit-down': 50, 'speed-limit-down-enabled': true }, 'snark.downLimit', '50000'],
  [{ 'speed-limit-down': 0, 'speed-limit-down-enabled': true }, 'snark.downLimit', '1'],
  [{ 'speed-limit-down': 70, 'speed-limit-down-enabled': false }, 'snark.downLimit', '0'],
  [{ 'speed-limit-down-enabled': true }, 'snark.downLimit', '70000'],
  [{ 'alt-speed-up': 5 }, 'snark.altUpLimit', '5000'],
  [
    { 'alt-speed-time-day': 0b1000001, 'alt-speed-time-begin': 1320, 'alt-speed-time-end': 90 },
    'snark.altSchedule',
    'Sun 22:00-01:30, Sat 22:00-01:30',
  ],
  [{ 'alt-speed-time-enabled': false, 'alt-speed-enabled': true }, 'snark.altSchedule', 'always'],
  [{ seedRatioLimit: 1.25, seedRatioLimited: true }, 'snark.seedRatio', '1.25'],
  [{ 'idle-seeding-limit-enabled': true }, 'snark.seedIdleMinutes', '30'],
  [{ 'seed-queue-size': 3, 'seed-queue-enabled': true }, 'snark.maxActiveSeeds', '3'],
  [{ 'download-queue-enabled': false }, 'snark.maxActiveDownloads', '0'],
  [{ 'peer-limit-per-torrent': 60 }, 'snark.maxPeersPerTorrent', '60'],
  [{ encryption: 'required' }, 'net.encryption', 'require'],
])('%j is saved as %s, and reads back', async (args, key, text) => {
  await rpc.call('session-set', args);
  expect([await setting(key), await shown(...Object.keys(args))]).toEqual([text, args]);
});

test.each([
  { 'blocklist-enabled': true },
  { 'default-trackers': 'http://127.0.0.1/announce' },
  { 'rename-partial-files': true },
  { 'queue-stalled-enabled': false },
  { 'seed-queue-size': 0 },
  { 'download-dir': 'relative' },
  { 'peer-port': 70_000 },
  { encryption: 'yes' },
  { 'utp-enabled': false },
  { 'alt-speed-time-enabled': true, 'alt-speed-time-day': 0 },
  { 'alt-speed-time-enabled': true, 'alt-speed-enabled': false },
])('%j is refused, with all else in its request', async (args) => {
  await expect(rpc.call('session-set', { 'speed-limit-up': 1, ...args })).rejects.toThrow();
  expect(await setting('snark.upLimit')).toBe('1M');
});

test.each([
  ['dht-enabled', 'dht'],
  ['pex-enabled', 'pex'],
  ['lpd-enabled', 'lsd'],
  ['port-forwarding-enabled', 'portmap'],
])('%s stops and starts the %s plugin', async (name, plugin) => {
  for (const isOn of [false, true]) {
    await rpc.call('session-set', { [name]: isOn });
    const { state } = await service.api('GET', `/plugins/${plugin}`);
    expect([state, await shown(name)]).toEqual([isOn ? 'running' : 'stopped', { [name]: isOn }]);
  }
});

test('start-added-torrents holds where the client does not say', async () => {
  await rpc.call('session-set', { 'start-added-torrents': false });
  await rpc.reach(await rpc.add(namedTorrent('waits')), { status: 0 });
  await rpc.reach(await rpc.add(namedTorrent('starts'), { paused: false }), { status: 4 });
});

test('a new port is in force at once, and one that is taken leaves the old', async () => {
  const port = await freePort();
  const inForce = async () =>
    (await service.api('GET', '/session')).networks.find(({ network }) => network === 'ip').port;
  await rpc.call('session-set', { 'peer-port': port });
  expect(await inForce()).toBe(port);
  const taken = Number((await listening(createServer())).split(':')[1]);
  await expect(rpc.call('session-set', { 'peer-port': taken })).rejects.toThrow(/in use/);
  expect([await inForce(), await setting('snark.port')]).toEqual([port, String(port)]);
  await rpc.reach(2, { name: 'starts', status: 4 });
});

test('what Boojum cannot know or do is an error', async () => {
  await expect(rpc.call('port-test')).rejects.toThrow(/^not known/);
  await expect(rpc.call('blocklist-update')).rejects.toThrow(/is a plugin/);
});
