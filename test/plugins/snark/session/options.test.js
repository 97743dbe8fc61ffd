import { expect, test } from 'vitest';
import { formatOption, parseOption } from '../../../../plugins/console/api/option-text.ts';
import {
  TORRENT_OPTIONS,
  TorrentAction,
  TorrentOption,
} from '../../../../plugins/snark/api/index.ts';
import { choicesOf } from '../../../../plugins/snark/torrent/record.ts';
import { KiB } from '../../../support/data.js';
import { World } from '../../../support/sim/world.js';
import { namedTorrent } from '../../../support/downloads.js';

const declare = (key, rest) => ({ key, label: 'Label', help: 'help', ...rest });
const colour = declare('a.colour', { kind: 'choice', choices: ['red', 'green'], default: 'red' });
const layout = declare('a.layout', { kind: 'text', default: '', onlyWhenAdding: true });
const peers = declare('a.peers', { kind: 'number', default: 5, integer: true, max: 9 });

const nodeWith = (declared, options) =>
  new World(namedTorrent('film')).node({
    contribute: declared.map((each) => [each?.run ? TorrentAction : TorrentOption, each]),
    ...options,
  });

test.each([
  [{ inOrder: 'yes' }, 'true or false'],
  [{ upLimit: -1 }, 'a number from 0'],
  [{ upLimit: null }, 'a number from 0'],
  [{ seedRatio: Infinity }, 'a number from 0'],
  [{ labels: 'tv' }, 'a list'],
  [{ labels: [' '] }, 'up to 32 names'],
  [{ labels: Array.from({ length: 33 }, (_, n) => `${n}`) }, 'up to 32 names'],
  [{ 'a.colour': 'blue' }, 'one of red, green'],
  [{ 'a.peers': 1.5 }, 'a whole number from 0 to 9'],
  [{ 'a.peers': 10 }, 'a whole number from 0 to 9'],
  [{ 'a.peers': null }, 'a whole number from 0 to 9'],
  [{ 'a.layout': 'deep' }, 'only when a torrent is added'],
  [{ 'b.colour': 'red' }, 'no running plugin has the option b.colour'],
])('%j is refused, and nothing changes', async (wrong, words) => {
  const { torrent } = await nodeWith([colour, layout, peers], { 'a.layout': 'flat' });
  const before = torrent.status();
  const change = torrent.configure({ superSeed: true, 'a.colour': 'green', ...wrong });
  await expect(change).rejects.toMatchObject({
    kind: 'invalid',
    message: expect.stringContaining(words),
  });
  expect(torrent.status()).toEqual({ ...before, 'a.layout': 'flat' });
});

test('a stored value that a later version of the plugin does not take gives way to the default', async () => {
  const { torrent } = await nodeWith([colour], { 'a.colour': 'green' });
  expect(torrent.option({ ...colour, choices: ['red', 'blue'] })).toBe('red');
  expect(torrent.option(colour)).toBe('green');
});

test('faulty declarations are left out', async () => {
  const action = declare('a.go', { done: 'gone', run() {} });
  const { session, torrent } = await nodeWith([
    colour,
    { ...colour, default: 'green' },
    declare('dir', { kind: 'text', default: '/' }),
    declare('a.odd', { kind: 'date', default: 0 }),
    { ...peers, default: 10 },
    { ...layout, flag: '--layout' },
    { ...layout, flag: 'no-layout' },
    declare('a.pick', { kind: 'choice', default: 'x' }),
    null,
    action,
    { ...action, key: 'move' },
    { ...action, key: 'a.mute', help: undefined },
  ]);
  expect(session.torrentOptions()).toEqual([...TORRENT_OPTIONS, colour]);
  expect(session.torrentActions().slice(4)).toEqual([action]);
  expect(torrent.status()).toMatchObject({ dir: '/data', 'a.colour': 'red' });
});

test('each plugin keeps copies of JSON values, up to its own limit', async () => {
  const { torrent, events } = await nodeWith([]);
  const [value, eventCount] = [{ list: [1] }, events.length];
  await torrent.setPluginData('a.small', value);
  value.list.push(2);
  torrent.pluginData('a.small').list.push(3);
  expect(choicesOf(torrent.record).pluginData).toEqual({ 'a.small': { list: [1] } });

  const large = 'é'.repeat(5 * KiB);
  await torrent.setPluginData('a.one', large);
  await torrent.setPluginData('b.one', large);
  await expect(torrent.setPluginData('a.two', large)).rejects.toThrow('can keep 16.0 KiB');
  await expect(torrent.setPluginData('paused', true)).rejects.toThrow('give PLUGIN.name');
  expect(torrent.pluginData('a.two')).toBeUndefined();
  await torrent.setPluginData('a.one', undefined);
  await torrent.setPluginData('a.two', large);
  expect(Object.keys(torrent.record.pluginData)).toEqual(['a.small', 'b.one', 'a.two']);
  expect(events.length).toBe(eventCount);
});

test.each([
  ['upLimit', 0, 'none'],
  ['upLimit', 64 * KiB, '64.0 KiB/s'],
  ['seedRatio', null, 'default'],
  ['seedRatio', 0, 'never'],
  ['seedRatio', 2.5, '2.5'],
  ['labels', ['a b', 'c'], 'a b, c'],
  ['inOrder', true, 'yes'],
])('%s of %j reads as "%s", and back', (key, value, text) => {
  const option = TORRENT_OPTIONS.find((each) => each.key === key);
  expect([formatOption(option, value), parseOption(option, text)]).toEqual([text, value]);
});
