// Finds stray files: those in the home folder that look like config files, but from which no
// setting is read. They are searched for misplaced privacy settings.
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError } from '../util/errors.js';
import { isSettingFile } from './config-file.js';
import { decodeText } from './decode-text.js';
import { readFileLimited } from './limited-file.js';
import { MAX_CONFIG_BYTES, parseLines } from './properties.js';
import { rawLines, type RawLine } from './raw-lines.js';

const MAX_STRAY_FILES = 256;

const CONFIG_LIKE = /co?nf|cfg|\.(ini|properties|props|toml|ya?ml|env)\b/i;
const PLAIN_NAME = /^(net|network|proxy|snark|router|i2p|plugins?|boojum|settings)(\.\w+)?$/i;
/** Matches backups by editors, package managers and users, and files renamed to disable them. */
const NOT_MEANT_TO_BE_READ =
  /[~#]|\b(bak|backup|old|orig|copy|save|saved|sw[a-p]|tmp|dist|example|sample|template|default|disabled|off|removed|rpmnew|rpmsave|dpkg|ucf|conflict|md)\b|\.\d[\d.-]*$/i;

export const isBackupName = (name: string): boolean =>
  NOT_MEANT_TO_BE_READ.test(name.replaceAll('_', ' '));

/** Whether an entry of the home folder may be meant for settings, whether or not it is read. */
export const looksLikeConfig = (name: string): boolean =>
  (CONFIG_LIKE.test(name) || PLAIN_NAME.test(name)) && !isBackupName(name);

export interface StrayFiles {
  lines: RawLine[];
  /** The error of each file that cannot be read, by its path from the home folder. */
  unreadable: Map<string, string>;
  /** The folders that were looked in, such as `config.d`. */
  folders: string[];
}

const entriesOf = async (dir: string): Promise<string[]> =>
  (await readdir(dir).catch(() => [])).sort();

export async function readStrayFiles(home: string): Promise<StrayFiles> {
  const found: StrayFiles = { lines: [], unreadable: new Map(), folders: [] };
  const statOf = (name: string) => stat(join(home, name)).catch(() => undefined);
  let names: string[] = [];
  for (const name of (await entriesOf(home)).filter(looksLikeConfig)) {
    if (isSettingFile(name)) continue;
    if (!(await statOf(name))?.isDirectory()) names.push(name);
    else if (CONFIG_LIKE.test(name)) found.folders.push(name);
  }
  for (const folder of found.folders) {
    const inside = (await entriesOf(join(home, folder))).filter((name) => !isBackupName(name));
    names = names.concat(inside.map((name) => `${folder}/${name}`));
  }
  for (const name of names.slice(0, MAX_STRAY_FILES)) {
    // Opening a pipe would wait for a writer.
    if (!(await statOf(name))?.isFile()) continue;
    try {
      const text = decodeText(await readFileLimited(join(home, name), MAX_CONFIG_BYTES));
      found.lines = found.lines.concat(rawLines(name, parseLines(text)));
    } catch (error) {
      found.unreadable.set(name, describeError(error));
    }
  }
  return found;
}
