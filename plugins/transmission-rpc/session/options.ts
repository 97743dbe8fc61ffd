// session-get and session-set.
import { resolve, sep } from 'node:path';
import { z } from 'zod';
import { AddressFilter, ConnectionSettings, IP_NETWORK, VERSION } from 'boojum/api';
import type { Call, Method } from '../call.js';
import { folder, read, refuse } from '../input.js';
import { settings } from '../settings.js';
import { MINUTES, RATIO, SPEED, UNITS, UNSET, type Unit } from '../units.js';
import { speedFields } from './groups.js';
import { SAME_UNIT, fixed, field, limit, numeric, pluginSwitch, switched } from './fields.js';
import { setFields, type SessionField } from './fields.js';
import { scheduleField } from './schedule.js';

export const NO_BLOCKLIST = 'in Boojum a blocklist is a plugin, with settings of its own';

/** Clients choose their requests by these versions. Sonarr reads the first number in `version`. */
const VERSIONS = {
  version: `4.0.6 (Boojum ${VERSION})`,
  'rpc-version': 17,
  'rpc-version-minimum': 14,
  'rpc-version-semver': '5.3.0',
};

const ENCRYPTION = new Map([
  ['required', 'require'],
  ['preferred', 'prefer'],
  ['tolerated', 'allow'],
]);

const scaled = (factor: number): Unit => ({
  toRpc: (ours) => Math.ceil(ours / factor),
  fromRpc: (theirs) => Math.round(theirs * factor),
});

function folderFields(call: Call): SessionField[] {
  const { config, context, snark } = call;
  const dir = String(config.get(snark.dir));
  // Snark would refuse every download into the home folder, so the client is told now.
  const usable = (name: string, path: string): string =>
    (resolve(read(folder, path, name)) + sep).startsWith(context.home + sep)
      ? refuse(`${name}: no download may land in Boojum's home folder; choose another`)
      : path;
  return [
    field({ 'download-dir': dir }, (wanted, changes) =>
      changes.save(snark.dir, usable('download-dir', wanted['download-dir'])),
    ),
    switched<string>(call, {
      names: ['incomplete-dir', 'incomplete-dir-enabled'],
      setting: snark.incompleteDir,
      inForce: config.get(snark.incompleteDir) ?? undefined,
      unset: dir,
      write: (path) => (path === undefined ? '' : usable('incomplete-dir', path)),
    }),
    numeric(call, 'cache-size-mb', snark.writeCache, scaled(2 ** 20)),
    fixed({ 'rename-partial-files': false }, 'Boojum adds no .part; use incomplete-dir'),
    fixed({ 'trash-original-torrent-files': false }, 'Boojum deletes no .torrent of yours'),
  ];
}

function queueFields(call: Call): SessionField[] {
  const { snark } = call;
  const places = { unit: SAME_UNIT, unset: 10 };
  const size = (kind: string): [string, string] => [`${kind}-queue-size`, `${kind}-queue-enabled`];
  return [
    limit(call, size('download'), snark.maxActiveDownloads, places),
    limit(call, size('seed'), snark.maxActiveSeeds, places),
    numeric(call, 'queue-stalled-minutes', snark.stalledSeconds, scaled(60)),
    fixed({ 'queue-stalled-enabled': true }, 'it is always on; raise queue-stalled-minutes'),
    limit(call, ['seedRatioLimit', 'seedRatioLimited'], snark.seedRatio, {
      unit: RATIO,
      unset: UNSET.ratio,
    }),
    limit(call, ['idle-seeding-limit', 'idle-seeding-limit-enabled'], snark.seedIdleMinutes, {
      unit: MINUTES,
      unset: UNSET.idleMinutes,
    }),
    field({ 'start-added-torrents': call.config.get(settings.startAdded) }, (wanted, changes) =>
      changes.save(settings.startAdded, wanted['start-added-torrents']),
    ),
  ];
}

function networkFields(call: Call): SessionField[] {
  const { config, session, extensions, snark } = call;
  const [net] = extensions.all(ConnectionSettings);
  const runningNet = (): ConnectionSettings => net ?? refuse('the net plugin is not running');
  const mode = net && config.get(net.encryption);
  const [encryption = 'tolerated'] = [...ENCRYPTION].find(([, ours]) => ours === mode) ?? [];
  const port = session.port(IP_NETWORK) || config.get(snark.port);
  const isFiltered = extensions.all(AddressFilter).length > 0;
  return [
    field({ 'peer-port': port }, (wanted, changes) =>
      changes.save(snark.port, wanted['peer-port']),
    ),
    fixed({ 'peer-port-random-on-start': false }, 'Boojum keeps its port; set peer-port'),
    numeric(call, 'peer-limit-global', snark.maxPeers),
    numeric(call, 'peer-limit-per-torrent', snark.maxPeersPerTorrent),
    field({ encryption }, (wanted, changes) => {
      const ours = ENCRYPTION.get(wanted.encryption);
      changes.save(
        runningNet().encryption,
        ours ?? refuse('encryption: give required, preferred or tolerated'),
      );
    }),
    field({ 'utp-enabled': net ? config.get(net.utp) : false }, (wanted, changes) =>
      changes.save(runningNet().utp, wanted['utp-enabled']),
    ),
    pluginSwitch(call, 'dht-enabled', 'dht'),
    pluginSwitch(call, 'pex-enabled', 'pex'),
    pluginSwitch(call, 'lpd-enabled', 'lsd'),
    pluginSwitch(call, 'port-forwarding-enabled', 'portmap'),
    fixed({ 'blocklist-enabled': isFiltered, 'blocklist-url': '' }, NO_BLOCKLIST),
    fixed({ 'default-trackers': '' }, 'Boojum adds no trackers by itself; add them to a torrent'),
  ];
}

const SCRIPT_FIELDS = ['added', 'done', 'done-seeding'].map((event) =>
  fixed(
    { [`script-torrent-${event}-enabled`]: false, [`script-torrent-${event}-filename`]: '' },
    'no script can be set from outside; use hooks.config on the machine',
  ),
);

const sessionFields = (call: Call): SessionField[] => [
  ...folderFields(call),
  ...speedFields(call),
  numeric(call, 'alt-speed-down', call.snark.altDownLimit, SPEED),
  numeric(call, 'alt-speed-up', call.snark.altUpLimit, SPEED),
  scheduleField(call),
  ...queueFields(call),
  ...networkFields(call),
  ...SCRIPT_FIELDS,
];

export const getSession: Method = async (args, call) => {
  const { fields } = read(z.object({ fields: z.array(z.unknown()).nullish() }), args);
  const isWanted = (name: string): boolean => fields?.includes(name) ?? true;
  const free = isWanted('download-dir-free-space')
    ? await call.session.freeSpace().catch(() => null)
    : null;
  // These are read-only. A client may send them back, and they are ignored, as in Transmission.
  const facts = {
    ...VERSIONS,
    'blocklist-size': 0,
    'config-dir': call.context.home,
    'download-dir-free-space': free ?? -1,
    'session-id': call.sessionId,
    units: UNITS,
  };
  const all = [facts, ...sessionFields(call).map(({ values }) => values)];
  return Object.fromEntries(
    all.flatMap((values) => Object.entries<unknown>(values)).filter(([name]) => isWanted(name)),
  );
};

export const setSession: Method = (args, call) => setFields(sessionFields(call), args, call);
