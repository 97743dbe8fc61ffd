// Reads one of the home folder's config files, and decides which file each key belongs in.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError, failure, ifMissing } from '../util/errors.js';
import type { Setting } from '../api/settings.js';
import { parseLines, propertiesOf, readPropertiesText } from './properties.js';
import { shownKey } from './suggest.js';
import { rawLines, type RawLine } from './raw-lines.js';

/** A value's text and where it was given, such as `net.config line 3`. */
export interface ConfigValue {
  text: string;
  origin: string;
}

export interface ConfigFile {
  values: ReadonlyMap<string, ConfigValue>;
  warnings: readonly string[];
  /**
   * The first word of each line that got a warning. A key whose line has lost its `=` is among
   * them.
   */
  malformedKeys: ReadonlySet<string>;
  lines: readonly RawLine[];
}

export const NO_FILE: ConfigFile = {
  values: new Map(),
  warnings: [],
  malformedKeys: new Set(),
  lines: [],
};

/** Keys live in the file named after their first word, except for these, which follow I2P. */
const FILE_BY_SECTION = new Map([
  ['plugin', 'plugins'],
  ['clientApp', 'clients'],
]);

/**
 * The part of the key that fills the pattern's `*`. It is '' for an exact match, and undefined for
 * no match.
 */
export function matchKey(pattern: string, key: string): string | undefined {
  const [head = '', tail] = pattern.split('*');
  if (tail === undefined) return pattern === key ? '' : undefined;
  const fits = key.length > head.length + tail.length && key.startsWith(head) && key.endsWith(tail);
  return fits ? key.slice(head.length, key.length - tail.length) : undefined;
}

export const sectionOf = (key: string): string => key.split('.', 1)[0] ?? '';

export function fileOf(key: string): string {
  const section = sectionOf(key);
  return `${FILE_BY_SECTION.get(section) ?? section}.config`;
}

export function parseValue<T>(setting: Setting<T>, key: string, { text, origin }: ConfigValue): T {
  try {
    return setting.parse(text === '' ? setting.default : text);
  } catch (error) {
    // A proxy URL with a password may end up in another setting's value, so such a value is never
    // quoted.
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

/** i2ptunnel.config holds I2P's own keys, which are not settings. The tunnels plugin reads it. */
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
  const values = new Map<string, ConfigValue>();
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
  return { values, warnings, malformedKeys: new Set(firstWords), lines: rawLines(name, lines) };
}
