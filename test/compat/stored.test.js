// What each release stored must open whole: today's Boojum must report of it what that release did.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listTree } from '../support/data.js';
import { needs } from '../support/needs.js';
import { readRecord, releasePath, releases } from './releases.js';
import { onOwnMachine } from './stored/machine.js';

const CASES = {
  torrents: 'torrents, totals, comments and RPC ids have the values that they had',
  'without-hashing': 'only a file whose time has changed is hashed again',
  spares: 'a spare gives the choices of a damaged resume file',
  finishing: 'downloads fetch only what they lack, and webhooks have every field',
  claim: "a claim tells Boojum's unfinished files from the user's",
  identities: 'I2P keys, tunnels and DHT state files give the same addresses and nodes',
  'config-files': 'default and edited config files are read without a warning',
  'logins-and-plugins': 'the password, cookie and token log in, and a plugin runs and updates',
  'running-service': 'router.lock keeps a second service out, and console.json leads to the first',
};

describe.for(releases())('stored by %s', (version) => {
  const reports = listTree(releasePath(version, 'reports')).map((file) =>
    file.replace('.json', ''),
  );

  for (const name of reports) {
    test(CASES[name], async (context) => {
      needs(context, 'namespaces');
      const released = readRecord(version, `reports/${name}.json`);
      expect(await onOwnMachine(name, version)).toMatchObject(released);
    });
  }

  test('every recorded file is here, and none names the folder that it was recorded in', () => {
    const isFile = (path) => !path.endsWith('/');
    const paths = listTree(releasePath(version, 'srv')).filter(isFile);
    expect(paths).toEqual(Object.keys(readRecord(version, 'files.json')).filter(isFile));
    const read = (path) => readFileSync(releasePath(version, 'srv', path), 'latin1');
    expect(paths.filter((path) => /\/boojum-\w{6}\b/.test(read(path)))).toEqual([]);
  });
});

// A report proves a format only if the release itself found something to report.
test('the records of 0.1.0 hold every kind of torrent, and tell hashing from trusting', () => {
  const report = (name) => readRecord('0.1.0', `reports/${name}.json`);
  const { torrents } = report('torrents');
  const statuses = Object.values(torrents);
  expect(statuses.map(({ state }) => state)).toEqual(
    expect.arrayContaining(['metadata', 'downloading', 'seeding', 'paused']),
  );
  expect(new Set(statuses.map(({ network }) => network))).toEqual(new Set(['ip', 'i2p', 'both']));
  expect(torrents.moving.path).toBe('/srv/archive/moving');
  expect(torrents.incomplete.path).toBe('/srv/incomplete/incomplete');

  const progress = report('without-hashing');
  const hashed = statuses.filter((status) => progress[status.name] !== status.progress);
  expect(hashed.map(({ name }) => name)).toEqual(['v2']);
  // The first piece of the skipped file lay in the .parts folder.
  expect(report('finishing').fetched).toMatchObject({
    skipped: [1],
    partial: [1, 2],
    finished: [],
  });
  expect(report('claim').filter((line) => line.includes('.old'))).toHaveLength(1);
  expect(report('logins-and-plugins').logins).toMatchObject({ password: 303, cookie: 200 });
});
