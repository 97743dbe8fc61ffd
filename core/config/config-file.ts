// One of the home folder's config files, and which keys belong in it.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError, failure, ifMissing } from '../api/errors.js';
import type { Setting } from '../api/settings.js';
import { parseLines, propertiesOf, readPropertiesText } from './properties.js';
import { shownKey } from './suggest.js';
import { typedLines, type TypedLine } from './typed-lines.js';

/** A value as written, and where: `net.config line 3`. */
export interface Written {
  text: string;
  origin: string;
}

export interface ConfigFile {
  values: ReadonlyMap<string, Written>;
  warnings: readonly string[];
  /** The first words of the doubtful lines: a key is there if its `=` was lost. */
  mangledKeys: ReadonlySet<string>;
  lines: readonly TypedLine[];
}

export const NO_FILE: ConfigFile = {
  values: new Map(),
  warnings: [],
  mangledKeys: new Set(),
  lines: [],
};

/** Keys live in the file named after their first word, except for these, which follow I2P. */
const FILE_BY_SECTION = new Map([
  ['plugin', 'plugins'],
  ['clientApp', 'clients'],
]);

export const sectionOf = (key: string): string => key.split('.', 1)[0] ?? '';

export function fileOf(key: string): string {
  const section = sectionOf(key);
  return `${FILE_BY_SECTION.get(section) ?? section}.config`;
}

export function parseWritten<T>(setting: Setting<T>, key: string, { text, origin }: Written): T {
  try {
    return setting.parse(text === '' ? setting.default : text);
  } catch (error) {
    // A proxy's URL can land in the value of another setting, whose advice may quote it.
    const hasLogin = /:.*@/.test(text);
    const shown = setting.secret || hasLogin ? 'not valid' : `"${text}"`;
    const advice = describeError(error).replace(/^".*"/, (quoted) => (hasLogin ? 'it' : quoted));
    throw new Error(`${origin}: ${key} is ${shown}; ${advice}`, { cause: error });
  }
}

export const isConfigName = (name: string): boolean => /^[^.].*\.config$/.test(name);

export async function listConfigFiles(dir: string): Promise<string[]> {
  const names = await readdir(dir)
    .catch(ifMissing)
    .catch((error: unknown) => {
      throw failure(`cannot read ${dir}`, error);
    });
  return (names ?? []).filter(isConfigName).sort();
}

/** i2ptunnel.config keeps I2P's keys, which are not settings; its plugin reads it. */
export const isSettingFile = (name: string): boolean =>
  isConfigName(name) && name !== 'i2ptunnel.config';

export async function listSettingFiles(home: string): Promise<string[]> {
  return (await listConfigFiles(home)).filter(isSettingFile);
}

export async function readConfigFile(home: string, name: string): Promise<ConfigFile> {
  return parseConfigFile(name, await readPropertiesText(join(home, name)));
}

export function parseConfigFile(name: string, text: string): ConfigFile {
  const lines = parseLines(text);
  const parsed = propertiesOf(lines);
  const values = new Map<string, Written>();
  const warnings = parsed.warnings.map(({ line, message }) => `${name} line ${line}: ${message}`);
  for (const [key, { value, line }] of parsed.entries) {
    const origin = `${name} line ${line}`;
    if (fileOf(key) === name) {
      values.set(key, { text: value, origin });
    } else {
      const shown = shownKey(key);
      const prefixed = `${name.replace(/\.config$/, '')}.${shown}`;
      const advice = shown.includes('.')
        ? `it belongs in ${fileOf(shown)}`
        : `did you mean ${prefixed}?`;
      warnings.push(`${origin}: ${shown} is ignored here; ${advice}`);
    }
  }
  const doubtful = new Set(parsed.warnings.map(({ line }) => line));
  const firstWords = lines
    .filter(({ number }) => doubtful.has(number))
    .map(({ code, comment }) => /[^\s:]+/.exec(code + comment)?.[0] ?? '');
  return { values, warnings, mangledKeys: new Set(firstWords), lines: typedLines(name, lines) };
}
