// Where the records of each release are kept.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RELEASES = fileURLToPath(new URL('releases', import.meta.url));

/** The versions that have been recorded. */
export const releases = () => readdirSync(RELEASES);

export const releasePath = (version, ...parts) => join(RELEASES, version, ...parts);

export const readRecord = (version, path) => JSON.parse(readFileSync(releasePath(version, path)));

/** An object as JSON with one key on each line, which keeps a record short and easy to search. */
export function recordText(record) {
  const line = (pair) => pair.map((part) => JSON.stringify(part)).join(': ');
  return `{\n${Object.entries(record).map(line).join(',\n')}\n}\n`;
}
