// Checks the values of options, and keeps them in a torrent's record. A built-in option is a field of
// the record. A plugin's option is stored in `pluginData`, beside whatever else the plugin keeps.
import { format } from 'node:util';
import { formatBytes } from '../../../core/api/index.js';
import type { OptionValue, OptionValues, TorrentOption } from '../api/options.js';
import type { Choices } from './record.js';
import { refuse } from './validate.js';

const MAX_TEXT_LENGTH = 1000;
const MAX_LIST_ITEMS = 32;
const MAX_ITEM_LENGTH = 100;
/** The most JSON that one plugin can keep with a torrent. Every record stays in memory. */
const MAX_PLUGIN_BYTES = 16 * 1024;

/** Matches `PLUGIN.name`. No built-in key has a dot, so it cannot clash with a plugin's. */
export const PLUGIN_KEY = /^[a-z\d][\w-]*\.[a-z\d][\w-]*$/i;

type StoredOptions = OptionValues & Pick<Choices, 'pluginData'>;

const isLine = (value: unknown, maxLength: number): value is string =>
  typeof value === 'string' && value.length <= maxLength && !/\p{Cc}/u.test(value);

const isAmount = (value: unknown, max = Number.MAX_VALUE): value is number =>
  typeof value === 'number' && value >= 0 && value <= max;

const trimmed = (value: unknown): unknown => (typeof value === 'string' ? value.trim() : value);

/** Returns the value in the form that is stored, or throws a RequestError. */
export function validValue(option: TorrentOption, value: unknown): OptionValue {
  const give = (advice: string): never => {
    const shown = typeof value === 'object' ? JSON.stringify(value) : format(value);
    return refuse(`${option.key} cannot be ${shown.slice(0, MAX_ITEM_LENGTH)}; give ${advice}`);
  };
  switch (option.kind) {
    case 'boolean':
      return typeof value === 'boolean' ? value : give('true or false');
    case 'text': {
      const text = trimmed(value);
      if (isLine(text, MAX_TEXT_LENGTH)) return text;
      return give(`up to ${MAX_TEXT_LENGTH} characters on one line`);
    }
    case 'list': {
      const names = Array.isArray(value) ? [...new Set(value.map(trimmed))] : give('a list');
      const isName = (name: unknown): name is string =>
        name !== '' && isLine(name, MAX_ITEM_LENGTH);
      if (names.length <= MAX_LIST_ITEMS && names.every(isName)) return names;
      return give(
        `up to ${MAX_LIST_ITEMS} names, each one line of 1 to ${MAX_ITEM_LENGTH} characters`,
      );
    }
    case 'choice':
      return (
        option.choices.find((choice) => choice === value) ??
        give(`one of ${option.choices.join(', ')}`)
      );
    case 'rate':
      return isAmount(value) ? value : give('a number from 0');
    case 'number': {
      const { integer, max } = option;
      if (value === null && option.default === null) return null;
      if (isAmount(value, max) && (!integer || Number.isSafeInteger(value))) return value;
      return give(`a ${integer ? 'whole ' : ''}number from 0${max ? ` to ${max}` : ''}`);
    }
    default:
      return refuse('its kind is unknown');
  }
}

export function valueOf(record: StoredOptions, option: TorrentOption): OptionValue {
  if (!option.key.includes('.')) return record[option.key as keyof OptionValues];
  const stored = record.pluginData?.[option.key];
  try {
    return stored === undefined ? option.default : validValue(option, stored);
  } catch {
    // An earlier version of the plugin stored a value that this version does not take.
    return option.default;
  }
}

/** Sets each option's value on `target`, which is quicker than spreading them into it. */
export function withOptions<T extends object>(
  target: T,
  record: StoredOptions,
  options: readonly TorrentOption[],
): T & OptionValues {
  const fields = target as Record<string, unknown>;
  for (const option of options) fields[option.key] = valueOf(record, option);
  return target as T & OptionValues;
}

/** Returns a copy of `data` with one value replaced. A value of undefined deletes the key. */
export function withPluginData(
  data: Choices['pluginData'],
  key: string,
  value: unknown,
): Choices['pluginData'] {
  if (!PLUGIN_KEY.test(key)) refuse(`"${key}" is not a plugin's key; give PLUGIN.name`);
  const changed = JSON.parse(JSON.stringify({ ...data, [key]: value })) as Record<string, unknown>;
  const plugin = key.slice(0, key.indexOf('.'));
  const own = Object.entries(changed).filter(([each]) => each.startsWith(`${plugin}.`));
  if (Buffer.byteLength(JSON.stringify(Object.fromEntries(own))) > MAX_PLUGIN_BYTES) {
    const limit = formatBytes(MAX_PLUGIN_BYTES);
    refuse(`${key} is too large: the ${plugin} plugin can keep ${limit} with a torrent`);
  }
  return Object.keys(changed).length > 0 ? changed : undefined;
}

/**
 * Checks the options in `given`, and returns the fields of the record that they change. `record` is
 * undefined for a torrent that is being added. `given` may have other fields, which are ignored.
 */
export function optionChanges(
  record: StoredOptions | undefined,
  given: object,
  options: readonly TorrentOption[],
): Partial<StoredOptions> {
  const changes: Record<string, OptionValue> = {};
  let pluginData = record?.pluginData;
  for (const [key, input] of Object.entries(given)) {
    if (input === undefined) continue;
    const option = options.find((each) => each.key === key);
    if (!option && key.includes('.')) refuse(`no running plugin has the option ${key}`);
    if (!option) continue;
    const value = validValue(option, input);
    if (record && option.onlyWhenAdding && String(value) !== String(valueOf(record, option)))
      refuse(`${key} can be chosen only when a torrent is added`);
    if (key.includes('.')) pluginData = withPluginData(pluginData, key, value);
    else changes[key] = value;
  }
  return { ...changes, pluginData };
}
