import type { Disposable } from './disposable.js';
import { formatBytes, parseBytes } from '../util/text.js';
import { service } from './tokens.js';

/**
 * Marks a privacy setting: one that, if it were ignored, would let out traffic that the user meant
 * to prevent or hide. While a config line looks like an attempt to set it but has no effect, the
 * router keeps `networks` closed. A new value restarts the setting's plugin, unless the setting is
 * live. The key cannot contain a `*`.
 */
export interface Privacy {
  /** The networks to keep closed: `ip`, `i2p`, or one that an installed transport names. */
  readonly networks: readonly string[];
  /**
   * Other names that users may try for the setting. They are matched in lower case, without the
   * section or punctuation.
   */
  readonly aliases?: RegExp;
  /** Matches values that can only be meant for this setting, whatever key they are given under. */
  readonly values?: RegExp;
}

/** A typed key in a config file. A `*` in the key stands for any name: `logger.record.*`. */
export interface Setting<T> {
  readonly key: string;
  /** The default, as it would be written in the file. */
  readonly default: string;
  readonly help: string;
  /** A change takes effect at once. Otherwise it waits for the plugin's next start. */
  readonly live?: boolean;
  /** The setting can run code or widen access, so it cannot be changed over HTTP. */
  readonly local?: boolean;
  /** The value may hold a password, so no message quotes it. */
  readonly secret?: boolean;
  readonly privacy?: Privacy;
  /**
   * For a bad value, throws an error that says what to write instead: "give a number of seconds".
   */
  parse(text: string): T;
}

export interface Settings {
  /** The value in force. `name` fills the `*` of a key that has one. */
  get<T>(setting: Setting<T>, name?: string): T;
  /** For a key with a `*`: every value that is set, by the name that fills the `*`. */
  each<T>(setting: Setting<T>): Map<string, T>;
  /** The settings of the router and of every plugin that has been loaded. */
  declared(): Setting<unknown>[];
  /** The setting that a key belongs to. Throws for an unknown key, with the likely spelling. */
  settingFor(key: string): Setting<unknown>;
  /** The keys of a setting that are given a value, in a file or for this run. */
  keysOf(setting: Setting<unknown>): string[];
  /** The value in force, as text. */
  text(key: string): string;
  /**
   * Checks a value, writes it to its config file and puts it in force. Resolves to the file's path.
   */
  save(key: string, text: string): Promise<string>;
  /** Called with each key whose value has changed. */
  onChange(listener: (key: string) => void): Disposable;
}
export const Settings = service<Settings>('core.Settings');

export interface SettingOptions<T> {
  default: T;
  help: string;
  live?: boolean;
  local?: boolean;
  secret?: boolean;
  privacy?: Privacy;
}

function refuse(advice: string): never {
  throw new Error(advice);
}

function custom<T>(
  key: string,
  options: SettingOptions<string>,
  parse: (text: string) => T,
): Setting<T> {
  const { help, live = false, local = false, secret = false, privacy } = options;
  return {
    key,
    default: options.default,
    help,
    live,
    local,
    secret,
    ...(privacy && { privacy }),
    parse,
  };
}

function text(key: string, options: SettingOptions<string>): Setting<string> {
  return custom(key, options, (value) => value);
}

function boolean(key: string, options: SettingOptions<boolean>): Setting<boolean> {
  return custom(key, { ...options, default: String(options.default) }, (value) => {
    if (/^(true|yes|on|1)$/i.test(value)) return true;
    return /^(false|no|off|0)$/i.test(value) ? false : refuse('give true or false');
  });
}

function integer(
  key: string,
  options: SettingOptions<number> & { min: number; max: number },
): Setting<number> {
  const { min, max } = options;
  return custom(key, { ...options, default: String(options.default) }, (value) => {
    const number = /^[-+]?\d+$/.test(value) ? Number(value) : NaN;
    return number >= min && number <= max
      ? number
      : refuse(`give a whole number from ${min} to ${max}`);
  });
}

function bytes(key: string, options: SettingOptions<string> & { min?: number }): Setting<number> {
  const { min = 0 } = options;
  return custom(key, options, (value) => {
    const size = parseBytes(value) ?? refuse('give a size such as 500K, 10M or 2G');
    return size >= min ? size : refuse(`give at least ${formatBytes(min)}`);
  });
}

function choice<const C extends string>(
  key: string,
  options: SettingOptions<NoInfer<C>> & { of: readonly C[] },
): Setting<C> {
  return custom(
    key,
    options,
    (value) =>
      options.of.find((option) => option.toLowerCase() === value.toLowerCase()) ??
      refuse(`give one of ${options.of.join(', ')}`),
  );
}

/** Declares settings. A plugin's module exports its own, as the object `settings`. */
export const setting = { text, boolean, integer, bytes, choice, custom };
