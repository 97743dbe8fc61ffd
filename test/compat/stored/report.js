// What a service says of its torrents and what lies on its disk, without the parts that vary by run.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listTree } from '../../support/data.js';
import { until } from '../../support/process.js';
import { addValue } from '../surface/values.js';
import { ROOT } from './archive.js';

const LIVE_FIELDS = ['downloadRate', 'uploadRate', 'secondsLeft', 'peers', 'activity'];

export const readJson = (path) => JSON.parse(readFileSync(path));

export const pick = (object, ...keys) => Object.fromEntries(keys.map((key) => [key, object[key]]));

export const omit = (object, ...keys) =>
  Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));

export const byName = (items, describe) =>
  Object.fromEntries(items.map((item) => [item.name, describe(item)]));

/** Resolves to every torrent's status, once the move has ended and no check is under way. */
export function settled(service) {
  const isBusy = ({ name, state, activity, dir }) =>
    ['checking', 'queued'].includes(state) ||
    activity ||
    (name === 'moving' && dir !== '/srv/archive');
  return until('the torrents to settle', async () => {
    const { items } = await service.api('GET', '/torrents');
    return !items.some(isBusy) && items;
  });
}

export async function describeTorrents(service) {
  const torrents = {};
  for (const status of await settled(service)) {
    const get = (part) => service.api('GET', `/torrents/${status.infoHash}/${part}`);
    const hasMetainfo = status.state !== 'metadata';
    torrents[status.name] = {
      // The seeding time stands still only while the torrent is paused.
      ...omit(status, ...LIVE_FIELDS, status.state !== 'paused' && 'seedingSeconds'),
      details: await get('details'),
      files: hasMetainfo ? (await get('files')).items : null,
      have: hasMetainfo ? (await get('pieces')).have : null,
      why: status.state === 'paused' ? (await get('why')).code : null,
    };
  }
  return torrents;
}

/** Each file below these folders, with the start of its hash. Hidden files are Boojum's own affair. */
export function describeData(...dirs) {
  const hashOf = (path) => createHash('sha256').update(readFileSync(path)).digest('hex');
  return listTree(ROOT)
    .filter((path) => dirs.some((dir) => path.startsWith(`${dir}/`)) && !/\/\.|\/$/.test(path))
    .map((path) => `${path} ${hashOf(join(ROOT, path)).slice(0, 12)}`);
}

/** A webhook's version and event, and the type of each of its fields. */
export function describeWebhook(body) {
  const fields = Object.entries(addValue({}, 'body', body))
    .filter(([name]) => !name.includes('activity > '))
    // Whether these two are null depends on the moment.
    .map(([name, { types }]) => [
      name,
      /(activity|secondsLeft)$/.test(name) ? 'any' : types.join(),
    ]);
  return { ...pick(body, 'version', 'event'), fields: Object.fromEntries(fields) };
}
