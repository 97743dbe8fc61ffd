// Every name that a release made public is still there, and still means the same to its users.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { listTree } from '../support/data.js';
import { API_TYPES } from './product.js';
import { readRecord, releasePath, releases } from './releases.js';
import { brokenPromises } from './surface/compare.js';
import { readSurfaces } from './surface/index.js';
import { brokenTypes } from './types/compare.js';

let today;
beforeAll(async () => {
  today = await readSurfaces();
});

describe.for(releases())('promised by %s', (version) => {
  const names = listTree(releasePath(version, 'surface')).map((file) => file.replace('.json', ''));

  test.for(names)('%s', (name) => {
    const released = readRecord(version, `surface/${name}.json`);
    expect(brokenPromises(released, today[name])).toEqual([]);

    const last = Object.keys(released).at(-1);
    const without = { ...today[name] };
    delete without[last];
    expect(brokenPromises(released, without)).toEqual([`${last} is gone`]);
  });

  const snapshot = readFileSync(releasePath(version, 'api.d.ts'), 'utf8');

  test('types', () => {
    expect(brokenTypes(snapshot, API_TYPES)).toEqual([]);
  });

  test('types, had the release promised something else', () => {
    const other = snapshot
      .replace('interface Torrent {', 'interface Torrent { launch(): void;')
      .replace('function formatBytes(bytes: number)', 'function formatBytes(bytes: string)')
      .replace(/(interface Storage \{.*) close\(\): Promise<void>;/, '$1');
    expect(brokenTypes(other, API_TYPES)).toEqual([
      'Storage.close is new, and required',
      'Torrent.launch is gone',
      'formatBytes(argument 1) was string, and is number',
    ]);
  });
});
