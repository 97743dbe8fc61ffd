// Copies /srv into a release's records and back. Git keeps no times, modes or empty folders, so
// files.json holds those.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { listTree } from '../../support/data.js';
import { readRecord, recordText, releasePath } from '../releases.js';

export const ROOT = '/srv';

export function saveFiles(version) {
  const files = {};
  for (const path of listTree(ROOT).filter((path) => !path.includes('/logs/'))) {
    const { mode, mtimeMs } = fs.statSync(join(ROOT, path));
    files[path] = { mode: (mode & 0o777).toString(8), mtimeMs };
    if (path.endsWith('/')) continue;
    const copy = releasePath(version, 'srv', path);
    fs.mkdirSync(dirname(copy), { recursive: true });
    fs.writeFileSync(copy, fs.readFileSync(join(ROOT, path)));
  }
  fs.writeFileSync(releasePath(version, 'files.json'), recordText(files));
}

/** Returns the time of the last write, which is when the files were recorded. */
export function restoreFiles(version) {
  const files = Object.entries(readRecord(version, 'files.json'));
  for (const [path, { mode }] of files) {
    if (path.endsWith('/')) fs.mkdirSync(join(ROOT, path));
    else fs.copyFileSync(releasePath(version, 'srv', path), join(ROOT, path));
    fs.chmodSync(join(ROOT, path), mode);
  }
  for (const [path, { mtimeMs }] of files) setTime(join(ROOT, path), mtimeMs);
  return Math.max(...files.map(([, { mtimeMs }]) => mtimeMs));
}

export const setTime = (path, ms) => fs.utimesSync(path, ms / 1000, ms / 1000);
