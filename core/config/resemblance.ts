// Guesses whether a config line that has no effect was meant to set a given privacy setting.
import type { Setting } from '../api/settings.js';
import { sectionOf } from './config-file.js';
import { editDistance } from './suggest.js';
import type { RawLine } from './raw-lines.js';

/** Words that come before a key in shell commands and in the names of variables. */
const LEAD_IN = /^(export|set|setenv|env|environment|declare|x|d|sudo|boojum|config)$/;
/**
 * Sections where a user may try to put a network setting. `console` is not one: `bind` there means
 * something else.
 */
const GENERAL_SECTION =
  /^(net|network|networking|snark|router|boojum|conf|config|settings|general|main|privacy|client|clients|plugin|plugins|peer|peers|torrent|bittorrent|tracker|dht)$/;
/** Files whose own keys include such words as `bind`, `interface` and `proxy`, in another sense. */
const OTHER_SECTION =
  /^(console|webapps|logger|hooks|metrics|transmissionrpc|trackerserver|i2ptunnel)$/;
const MAX_KEY_WORDS = 6;
/** In a key shorter than this, two typos could give an unrelated key, so only one is allowed. */
const SHORTEST_WITH_TWO_TYPOS = 8;

const OFF = /^(f[aels]{2,5}|no?|off|0|disabled?|none|never)$/i;
const ON = /^(true|yes|on|1)$/i;

/** One way to split a line into a key and a value. */
interface LineSplit {
  /** The key's words, in lower case. */
  words: string[];
  value: string;
  /** An `=` or a `:` follows the key. Without one, the line may be a title or a note. */
  hasSign: boolean;
}

const compact = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
const unquoted = (value: string): string => value.replace(/^[\s"'`]+|[\s"'`,;}]+$/g, '');

/**
 * Lists the ways to split a line. In a malformed line, the key may end after any word before the
 * first `=`.
 */
function splitLine({ text }: RawLine): LineSplit[] {
  const [head = ''] = text.split('=', 1);
  const found = [...head.matchAll(/[\p{L}\p{N}]+/gu)];
  while (found.length > 1 && LEAD_IN.test(found[0]?.[0].toLowerCase() ?? '')) found.shift();
  const words = found.slice(0, MAX_KEY_WORDS).map(([word]) => word.toLowerCase());
  const splits = found.slice(0, MAX_KEY_WORDS).map((match, at): LineSplit => {
    const rest = text.slice(match.index + match[0].length);
    const [sign = ''] = /^[^\p{L}\p{N}]*/u.exec(rest) ?? [];
    const value = unquoted(rest.replace(/^[\s"'`]*(:?=|:)?/, ''));
    return { words: words.slice(0, at + 1), value, hasSign: /[=:]/.test(sign) };
  });
  const isWellFormed = text.includes('=') && /^[\w.-]+\s*$/.test(head);
  return isWellFormed ? splits.slice(found.length - 1) : splits;
}

const splitsByLine = new WeakMap<RawLine, LineSplit[]>();

function splitsOf(line: RawLine): LineSplit[] {
  const splits = splitsByLine.get(line) ?? splitLine(line);
  splitsByLine.set(line, splits);
  return splits;
}

/** The section that a file's name stands for: `net` for `Net.conf` and `config.d/10-net.config`. */
export function sectionOfFile(path: string): string {
  const [folder = '', name = folder] = path.toLowerCase().split('/');
  const isNamed = name !== folder && !folder.startsWith('conf');
  return /[a-z][a-z\d-]*/.exec(isNamed ? folder : name)?.[0] ?? '';
}

export function accepts(setting: Setting<unknown>, value: string): boolean {
  try {
    setting.parse(value);
    return value !== '';
  } catch {
    return false;
  }
}

/**
 * Whether the setting is a boolean that is on by default. Only a line that tries to turn it off
 * matters.
 */
export const isSwitch = (setting: Setting<unknown>): boolean => setting.default === 'true';

function isMisspelt(typed: string, setting: Setting<unknown>, value: string): boolean {
  const key = compact(setting.key);
  if (Math.abs(typed.length - key.length) > 2) return false;
  const typos = editDistance(typed, key);
  if (typos <= 1) return true;
  // A switch is allowed only one typo, because the switches of two plugins differ in few letters.
  if (typos > 2 || key.length < SHORTEST_WITH_TWO_TYPOS || isSwitch(setting)) return false;
  return accepts(setting, value);
}

function isAlias(name: string, setting: Setting<unknown>, value: string): boolean {
  const { aliases } = setting.privacy ?? {};
  if (!aliases) return false;
  const ownName = compact(setting.key.slice(setting.key.indexOf('.')));
  const isNear = Math.abs(name.length - ownName.length) <= 1 && editDistance(name, ownName) <= 1;
  return aliases.test(name) || (isNear && ownName.length > 4 && accepts(setting, value));
}

function namesSetting(line: RawLine, split: LineSplit, setting: Setting<unknown>): boolean {
  const { words, value, hasSign } = split;
  const [first = '', ...rest] = words;
  const whole = words.join('');
  const isOwn = (section: string): boolean => section === compact(sectionOf(setting.key));
  const isGeneral = (section: string): boolean => isOwn(section) || GENERAL_SECTION.test(section);
  if (isMisspelt(whole, setting, value)) return true;
  // Skip titles such as "Proxy settings": a title goes on with plain words, and a key with a value.
  if (!hasSign && (/\s/.test(value) || !(/\P{L}/u.test(value) || accepts(setting, value))))
    return false;
  if (rest.length > 0 && isGeneral(first) && isAlias(rest.join(''), setting, value)) return true;
  const section = compact(line.heading || sectionOfFile(line.file ?? 'boojum'));
  if (isMisspelt(section + whole, setting, value) || isAlias(section + whole, setting, value))
    return true;
  // Files such as my.conf and 10-local.config are named after no section.
  const isElsewhere = line.heading !== '' || OTHER_SECTION.test(section);
  return (isGeneral(section) || !isElsewhere) && isAlias(whole, setting, value);
}

/**
 * The value that the user wants: `dht.disabled=true` means `false`, and `useProxy=no` an empty
 * value.
 */
function valueAskedFor({ words, value }: LineSplit, setting: Setting<unknown>): string {
  if (!isSwitch(setting)) return setting.default === '' && OFF.test(value) ? '' : value;
  const isNegated = /^no|disable/.test(words.join(''));
  return (isNegated ? ON : OFF).test(value) ? 'false' : 'true';
}

/**
 * Finds the exact key, or its variable, after other text: a line number, RTF markup or systemd's
 * `Environment=`. A command that a hook or an app runs may hold one too, and is left alone.
 */
function valueAfterPrefix({ text, pair }: RawLine, { key }: Setting<unknown>): string | undefined {
  if (pair?.key.includes('.') && !/\s/.test(pair.key)) return undefined;
  const name = `(?:boojum_)?${key.replace(/[.-]/g, '[._-]')}`;
  const [, value] = new RegExp(`[\\s="']${name}\\s*=(.*)`, 'i').exec(text) ?? [];
  return value && unquoted(value.replace(/\\(par)?\s*$/, ''));
}

/** The value that a line seems to give a privacy setting. Undefined if it is about something else. */
export function valueMeantFor(line: RawLine, setting: Setting<unknown>): string | undefined {
  const named = splitsOf(line).filter((split) => namesSetting(line, split, setting));
  const split = named.find(({ hasSign }) => hasSign) ?? named[0];
  if (split) return valueAskedFor(split, setting);
  if (!line.pair && line.text.toLowerCase().startsWith(setting.key.toLowerCase()))
    return line.text.slice(setting.key.length);
  return valueAfterPrefix(line, setting) ?? setting.privacy?.values?.exec(line.text)?.[0];
}
