// Chooses which of a plugin project's files go into its package.
import { lstat, readdir, readFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { failure, ifMissing } from '../../util/errors.js';
import { formatCount } from '../../util/text.js';
import { decodeText } from '../../config/decode-text.js';
import { MAX_ENTRIES, type PluginFiles } from './archive.js';

const ALWAYS = [
  'plugin.config',
  'clients.config',
  'package.json',
  'console',
  'README.md',
  'LICENSE',
];
const NEVER = /(^|\/)\.|\.(key|su3|tgz)$|^node_modules\/boojum$/;
const PRIVATE_KEY = /^-----BEGIN [A-Z ]*PRIVATE KEY-----\r?$/m;

/** The `files` list of the project's package.json, if it has one. */
async function listed(dir: string): Promise<string[] | undefined> {
  const bytes = await readFile(join(dir, 'package.json')).catch(ifMissing);
  try {
    const { files } = JSON.parse(bytes ? decodeText(bytes) : '{}') as { files?: unknown };
    if (!Array.isArray(files)) return undefined;
    const paths = files.map((path) => posix.normalize(String(path)).replace(/\/$/, ''));
    const odd = paths.find((path) => /[*!]|^\.\./.test(path));
    if (odd) throw new Error(`"files" has ${odd}; list the project's files and folders by name`);
    return paths;
  } catch (error) {
    throw failure('package.json', error);
  }
}

/** Reads the files to pack. Hidden files, built packages and private keys are left out. */
export async function readProject(dir: string): Promise<PluginFiles> {
  const files: PluginFiles = new Map();
  async function add(path: string): Promise<void> {
    const stats = NEVER.test(path) ? undefined : await lstat(join(dir, path)).catch(ifMissing);
    if (!stats) return;
    if (stats.isDirectory()) {
      for (const name of (await readdir(join(dir, path))).sort()) await add(`${path}/${name}`);
      return;
    }
    if (!stats.isFile()) throw new Error(`${path} is a link or a special file; copy it in`);
    if (files.size >= MAX_ENTRIES) throw new Error(`it has over ${formatCount(MAX_ENTRIES)} files`);
    const data = await readFile(join(dir, path));
    if (PRIVATE_KEY.test(data.toString('latin1', 0, 4096))) return;
    files.set(path, { data, executable: (stats.mode & 0o100) !== 0 });
  }
  const top = (await readdir(dir)).sort();
  const chosen = await listed(dir);
  for (const path of chosen ? [...ALWAYS, ...chosen] : top) await add(path);
  return files;
}
