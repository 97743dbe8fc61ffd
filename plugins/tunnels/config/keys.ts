import { describeError, isI2pHost, isPort, listItems, setting } from 'boojum/api';
import type { KeyEntry, Section } from './files.js';
import type { HostPort } from './plans.js';

type Parse<T> = (text: string) => T;

const BARE = { help: '' };
const flagSetting = setting.boolean('', { ...BARE, default: false });
export const flag: Parse<boolean> = (text) => flagSetting.parse(text);
export const integer =
  (min: number, max = 2 ** 31 - 1): Parse<number> =>
  (text) =>
    setting.integer('', { ...BARE, default: min, min, max }).parse(text);
export const port = integer(1, 65_535);
export const oneOf =
  <const C extends string>(first: C, ...more: C[]): Parse<C> =>
  (text) =>
    setting.choice('', { ...BARE, default: first, of: [first, ...more] }).parse(text);

export const matching =
  (pattern: RegExp, advice: string): Parse<string> =>
  (text) => {
    if (pattern.test(text)) return text;
    throw new Error(advice);
  };

export const localHost: Parse<string> = (text) =>
  matching(
    /^([\w.-]+|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i,
    'give an address or a host name, with no port',
  )(text.replace(/^\[(.*)\]$/, '$1'));

/** A destination in base64 is not converted to its b32 name, which saves a look-up. */
export function i2pEndpoints(text: string): HostPort[] {
  const endpoints = listItems(text).map((word) => {
    const [, host = '', digits] = /^([\w.~=-]+)(?::(\d+))?$/.exec(word) ?? [];
    const number = Number(digits ?? 0);
    if (isI2pHost(host) && (number === 0 || isPort(number))) {
      return { host, port: number };
    }
    throw new Error('give .i2p names or destinations, each with an optional :PORT');
  });
  if (endpoints.length === 0) throw new Error('give at least one .i2p name');
  return endpoints;
}

/** Reads a tunnel's keys, and records which were read, so that the others can be reported. */
export class ConfigKeys {
  /** The problems that keep the tunnel from starting. */
  readonly faults: string[] = [];
  readonly notes: string[] = [];
  readonly readKeys = new Set<string>();
  /** Where the tunnel's definition starts. */
  readonly origin: string;
  private readonly entries: Map<string, KeyEntry>;

  constructor({ entries }: Section) {
    this.entries = entries;
    const [first] = entries.values();
    this.origin = first?.origin.replace(/: .*/, '') ?? '';
    for (const { value, origin } of entries.values())
      if (value === undefined) this.faults.push(origin);
  }

  /** An empty value counts as absent. */
  text(key: string): string | undefined {
    this.readKeys.add(key);
    return this.entries.get(key)?.value || undefined;
  }

  read<T>(key: string, parse: Parse<T>): T | undefined {
    const text = this.text(key);
    try {
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      const shown = /password|\.auth\./i.test(key) ? 'unusable' : `"${text?.slice(0, 80) ?? ''}"`;
      this.fault(key, `${key} is ${shown}; ${describeError(error)}`);
      return undefined;
    }
  }

  need<T>(key: string, parse: Parse<T>, advice: string): T | undefined {
    if (this.text(key) === undefined) this.fault(key, `the tunnel has no ${key}; ${advice}`);
    return this.read(key, parse);
  }

  isOn(key: string): boolean {
    return this.read(key, flag) ?? false;
  }

  /** The values of the keys that match a pattern, each with the text of the pattern's group. */
  each<T>(pattern: RegExp, parse: Parse<T>): [string, T][] {
    return [...this.entries.keys()].flatMap((key): [string, T][] => {
      const name = pattern.exec(key)?.[1];
      const value = name === undefined ? undefined : this.read(key, parse);
      return name === undefined || value === undefined ? [] : [[name, value]];
    });
  }

  byPort<T>(pattern: RegExp, parse: Parse<T>): Map<number, T> {
    return new Map(this.each(pattern, parse).map(([digits, value]) => [Number(digits), value]));
  }

  /** The keys that have a value and have not been read. */
  unread(): [key: string, value: string][] {
    return [...this.entries].flatMap(([key, { value }]): [string, string][] =>
      value && !this.readKeys.has(key) ? [[key, value]] : [],
    );
  }

  fault(key: string, message: string): void {
    this.faults.push(`${this.entries.get(key)?.origin ?? this.origin}: ${message}`);
  }

  note(key: string, message: string): void {
    this.notes.push(`${this.entries.get(key)?.origin ?? this.origin}: ${message}`);
  }
}
