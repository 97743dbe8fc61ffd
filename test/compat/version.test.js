// Every place that names the version must name the same one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runBoojum } from '../support/boojum.js';
import { INSTALLED } from '../support/installed.js';

const readInstalled = (path) => readFileSync(join(INSTALLED, path), 'utf8');
const [, latest] = /^## (.+)$/m.exec(readInstalled('CHANGELOG.md'));

test("--version, package.json and the lock file have the changelog's top version", async () => {
  const lock = JSON.parse(readFileSync(new URL('../../package-lock.json', import.meta.url)));
  expect((await runBoojum(['--version'])).stdout).toBe(`${latest}\n`);
  expect(JSON.parse(readInstalled('package.json')).version).toBe(latest);
  expect([lock.version, lock.packages[''].version]).toEqual([latest, latest]);
});

test('the built-in plugins have it too, so that a plugin can depend on a release of one', async () => {
  const plugins = JSON.parse((await runBoojum(['plugin', 'list', '--json'])).stdout);
  expect(plugins.map(({ name }) => name)).toContain('snark');
  expect(plugins.filter(({ version }) => version !== latest)).toEqual([]);
});
