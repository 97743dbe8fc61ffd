// Installs and builds whatever is missing or stale, so that each npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const tree = (dir) => readdirSync(dir, { recursive: true }).map((path) => join(dir, path));

function run(command, args, options) {
  // Standard output belongs to the command that follows.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies...');
  // `npm install -g` of a git URL hands its options down to us.
  const args = ['ci', '--include=dev', '--ignore-scripts', '--global=false', '--location=project'];
  run('npm', args, { shell: process.platform === 'win32' });
}

const builtAt = changedAt('dist/.built');
const inputs = [
  'package.json',
  'package-lock.json',
  ...['scripts', 'core', 'plugins'].flatMap(tree),
];
if (inputs.some((path) => changedAt(path) > builtAt)) run(process.execPath, ['scripts/build.js']);
