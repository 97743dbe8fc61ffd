import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { parseBytes, setting, type Setting } from '../../core/api/index.js';
import { networkSetting } from './networks/built-in.js';
import { parseSchedule } from './session/schedule.js';

function folder(key: string, fallback: string, help: string): Setting<string | null> {
  return setting.custom(key, { default: fallback, help, live: true }, (text) => {
    const path = text.replace(/^~(?=$|[/\\])/, () => homedir());
    if (path !== '' && !isAbsolute(path))
      throw new Error('give a full path, or one that starts with ~');
    return path === '' ? null : resolve(path);
  });
}

function rate(key: string, help: string): Setting<number> {
  return setting.custom(
    key,
    { default: 'none', help: `${help} Bytes a second.`, live: true },
    (text) => {
      const bytes = /^none$/i.test(text) ? 0 : parseBytes(text.replace(/\/s$/i, ''));
      if (bytes === undefined) throw new Error('give bytes a second such as 500K or 2M, or none');
      return bytes;
    },
  );
}

/** A seeding goal. Its value is null when it is not set. */
function goal(key: string, help: string): Setting<number | null> {
  return setting.custom(key, { default: '', help: `${help} 0 is never.`, live: true }, (text) => {
    if (!/^(\d+(\.\d+)?)?$/.test(text))
      throw new Error('give a number such as 2 or 1.5, or 0 for never');
    return text === '' ? null : Number(text);
  });
}

function count(key: string, fallback: number, min: number, help: string): Setting<number> {
  return setting.integer(key, { default: fallback, min, max: 1_000_000, help, live: true });
}

export const settings = {
  port: setting.integer('snark.port', {
    default: 0,
    min: 0,
    max: 65535,
    help: 'The port that peers connect to. The service picks one at its first start, and keeps it.',
  }),
  network: networkSetting,
  dir: folder('snark.dir', join('~', 'Downloads'), 'Where data goes.'),
  incompleteDir: folder('snark.incompleteDir', '', 'Where new downloads stay until they finish.'),
  watchDir: folder('snark.watchDir', '', 'Where .torrent and .magnet files are picked up.'),
  preallocate: setting.boolean('snark.preallocate', {
    default: false,
    help: 'Take the space for a download before it starts, by writing zeros.',
    live: true,
  }),
  minFreeSpace: setting.custom(
    'snark.minFreeSpace',
    {
      default: 'auto',
      help: 'Downloads pause while less than this is free. auto is 512M, or 2% of a smaller disk.',
      live: true,
    },
    (text) => {
      const bytes = /^auto$/i.test(text) ? null : parseBytes(text);
      if (bytes === undefined) throw new Error('give a size such as 2G, or auto');
      return bytes;
    },
  ),

  upLimit: rate('snark.upLimit', 'The upload limit.'),
  downLimit: rate('snark.downLimit', 'The download limit.'),
  altUpLimit: rate('snark.altUpLimit', 'The alternative upload limit.'),
  altDownLimit: rate('snark.altDownLimit', 'The alternative download limit.'),
  altSchedule: setting.custom(
    'snark.altSchedule',
    {
      default: 'never',
      help: 'When the alternative limits apply: never, always, or such as "Mon-Fri 08:00-18:00, Sun".',
      live: true,
    },
    parseSchedule,
  ),

  maxActiveDownloads: count(
    'snark.maxActiveDownloads',
    8,
    0,
    'Downloads that run at once. 0 is any number.',
  ),
  maxActiveSeeds: count(
    'snark.maxActiveSeeds',
    0,
    0,
    'Seeds that upload at once. 0 is any number.',
  ),
  stalledSeconds: count(
    'snark.stalledSeconds',
    30,
    1,
    'A torrent that moves nothing for this long stops counting as active.',
  ),
  seedRatio: goal('snark.seedRatio', 'Stop seeding at this ratio.'),
  seedMinutes: goal('snark.seedMinutes', 'Stop after seeding for this long.'),
  seedIdleMinutes: goal('snark.seedIdleMinutes', 'Stop seeding after this long without an upload.'),

  labelDir: folder('snark.label.*.dir', '', 'Where torrents that are added with this label go.'),
  labelUpLimit: rate('snark.label.*.upLimit', "The upload limit of the label's torrents together."),
  labelDownLimit: rate(
    'snark.label.*.downLimit',
    "The download limit of the label's torrents together.",
  ),
  labelSeedRatio: goal('snark.label.*.seedRatio', 'In place of snark.seedRatio.'),
  labelSeedMinutes: goal('snark.label.*.seedMinutes', 'In place of snark.seedMinutes.'),
  labelSeedIdleMinutes: goal('snark.label.*.seedIdleMinutes', 'In place of snark.seedIdleMinutes.'),

  maxPeers: count(
    'snark.maxPeers',
    800,
    1,
    'The most peers connected at once on each network, over all torrents.',
  ),
  maxPeersPerTorrent: count(
    'snark.maxPeersPerTorrent',
    200,
    1,
    'The most peers connected to one torrent on each network.',
  ),
  uploadSlots: count(
    'snark.uploadSlots',
    100,
    1,
    'How many peers are served at a time, over all torrents.',
  ),
  uploadSlotsPerTorrent: count(
    'snark.uploadSlotsPerTorrent',
    8,
    1,
    'How many peers one torrent serves at a time on each network.',
  ),
  writeCache: setting.bytes('snark.writeCache', {
    default: '64M',
    min: 1024 * 1024,
    help: 'Memory for downloaded data that is not yet on disk. When it is full, reading waits.',
  }),
  storage: setting.text('snark.storage', {
    default: 'files',
    help: 'The name of the StorageProvider that holds the data.',
  }),
  piecePolicy: setting.text('snark.piecePolicy', {
    default: 'rarest-first',
    help: 'The name of the PiecePolicy that chooses what to download next.',
  }),
  chokePolicy: setting.text('snark.chokePolicy', {
    default: 'tit-for-tat',
    help: 'The name of the ChokePolicy that chooses whom to serve.',
  }),
};
