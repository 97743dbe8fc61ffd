// The installed package's library, found through its package.json as a user's program finds it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { INSTALLED } from '../support/installed.js';

const manifest = JSON.parse(readFileSync(join(INSTALLED, 'package.json')));
const entry = manifest.exports['./api'];

export const VERSION = manifest.version;

/** The file that declares the types of `boojum/api`. */
export const API_TYPES = join(INSTALLED, entry.types);

export const importApi = () => import(pathToFileURL(join(INSTALLED, entry.default)).href);
