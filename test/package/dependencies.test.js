// What package.json promises to someone who installs it, held against the build and the lock file.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import semver from 'semver';
import { expect, test } from 'vitest';
import lock from '../../package-lock.json' with { type: 'json' };
import manifest from '../../package.json' with { type: 'json' };
import { dependencyProblems, packageOf } from '../../scripts/dependencies.js';
import { tempDir, writeTree } from '../support/data.js';
import { assertIsolated, INSTALLED } from '../support/installed.js';

/** esbuild's record of a build from one source file, in which `bundled` is copied into the output. */
function buildOf(source, { bundled = [], external = [] } = {}) {
  const file = join(writeTree(tempDir(), { 'a.ts': source }), 'a.ts');
  const copies = bundled.map((original) => ({ original, path: `node_modules/${original}/i.js` }));
  const imports = external.map((path) => ({ path, external: true }));
  return { inputs: { [file]: { imports: copies } }, outputs: { 'dist/a.js': { imports } } };
}

test.for([
  ['imported by the output', '', { external: ['@scope/name/lite', 'node:fs', 'fs'] }],
  ['bundled', '', { bundled: ['@scope/name'] }],
  ['required on demand', "createRequire(import.meta.url)('@scope/name')", {}],
])('the build wants a package listed that is %s', ([, source, how]) => {
  const build = buildOf(source, how);
  expect(dependencyProblems(build, {})).toEqual([expect.stringContaining('needs @scope/name;')]);
  expect(dependencyProblems(build, { '@scope/name': '1' })).toEqual([]);
});

test('the build refuses a dependency that nothing uses, also one that pins a version', () => {
  const listed = { fastify: '5', 'light-my-request': '6' };
  expect(dependencyProblems(buildOf('', { bundled: ['fastify'] }), listed)).toEqual([]);
  expect(dependencyProblems(buildOf(''), listed)).toEqual([
    expect.stringContaining('nothing uses fastify'),
    expect.stringContaining('nothing uses light-my-request'),
  ]);
});

test('the declarations import only dependencies', () => {
  const dir = join(INSTALLED, 'dist/types');
  const imported = fs
    .readdirSync(dir, { recursive: true })
    .filter((path) => path.endsWith('.d.ts'))
    .flatMap((path) => [
      ...fs.readFileSync(join(dir, path), 'utf8').matchAll(/(?:from |import[ (])['"](\S+)['"]/g),
    ])
    .flatMap(([, specifier]) => packageOf(specifier) ?? []);
  expect(imported).toContain('inversify');
  expect(imported.filter((name) => !(name in manifest.dependencies))).toEqual([]);
});

test('the lock file names no registry, and its run-time packages take the oldest Node', () => {
  const oldest = semver.minVersion(manifest.engines.node);
  const entries = Object.entries(lock.packages);
  const refuses = ([, { dev, engines }]) => !dev && !semver.satisfies(oldest, engines?.node ?? '*');
  expect(entries.filter(([, { resolved }]) => resolved).map(([path]) => path)).toEqual([]);
  expect(entries.filter(refuses).map(([path]) => path)).toEqual([]);
});

test('the copy that the tests drive sees its dependencies, and no development package', () => {
  const { resolve } = createRequire(join(INSTALLED, 'dist/boojum.js'));
  expect(resolve('winston')).toContain(join(INSTALLED, '../winston'));
  expect(() => resolve('vitest')).toThrow('Cannot find module');
  const below = join(writeTree(tempDir(), { 'node_modules/a': '' }), 'some/folder');
  expect(() => assertIsolated(below)).toThrow('could hide a missing dependency');
});
