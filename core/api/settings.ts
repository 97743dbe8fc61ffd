import type { Disposable } from './disposable.js';
import { formatBytes, parseBytes } from './text.js';
import { service } from './tokens.js';

/**
 * Marks a setting whose loss would send traffic that the user meant to prevent or hide. While a line
 * seems meant for it and is not in force, the router keeps its networks closed. A new value restarts
 * its plugin, unless the setting is live. The key cannot have a `*`.
 */
export interface Privacy {
  /** The networks to keep closed: `ip`, `i2p`, or one that an installed transport names. */
  readonly networks: readonly string[];
  /** Other names that users give it, matched in lower case without section or punctuation. */
  readonly aliases?: RegExp;
  /** Finds a value that can only be meant for it, whatever the key. */
  readonly values?: RegExp;
}

/** A typed key in a config file. A `*` in the key stands for any name: `logger.record.*`. */
export interface Setting<T> {
  readonly key: string;
  /** As it would be written in the file. */
  readonly default: string;
  readonly help: string;
  /** A change takes effect at once. Otherwise it waits for the plugin's next start. */
  readonly live?: boolean;
  /** It can run code or widen access, so it is changed on the machine itself, never over HTTP. */
  readonly local?: boolean;
  /** Its value may hold a password, so no message quotes it. */
  readonly secret?: boolean;
  readonly privacy?: Privacy;
  /** Throws an error that gives the way out: "give a number of seconds". */
  parse(text: string): T;
}

export interface Settings {
  /** The value in force. `name` fills the `*` of a key that has one. */
  get<T>(setting: Setting<T>, name?: string): T;
  /** Every value set for a key with a `*`, by the name in its place. */
  each<T>(setting: Setting<T>): Map<string, T>;
  /** The settings of the router and of every plugin that has been loaded. */
  declared(): Setting<unknown>[];
  /** The setting that a key belongs to. Throws for an unknown key, with the likely spelling. */
  settingFor(key: string): Setting<unknown>;
  /** The keys of a setting that are given a value, in a file or for this run. */
  keysOf(setting: Setting<unknown>): string[];
  /** The value in force, as text. */
  text(key: string): string;
  /** Checks a value, writes it to its file, whose path it returns, and puts it in force. */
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
