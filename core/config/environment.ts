// Settings from the environment: snark.upLimit is BOOJUM_SNARK_UP_LIMIT.
import { sectionOf, type ConfigValue } from './config-file.js';
import { unknownKey } from './suggest.js';

const PREFIX = 'BOOJUM_';
const BREAK = '[_.-]';

const spell = (key: string): string =>
  key
    .replace(/([a-z0-9])([A-Z])/g, '$1_$2')
    .replace(/[.-]/g, '_')
    .replace('*', 'NAME')
    .toUpperCase();

/** The variable for a key. NAME stands for its `*`. */
export const variableFor = (key: string): string => PREFIX + spell(key);

/**
 * A pattern for a key's letters with optional separators, so that users need not guess where its
 * words split.
 */
const loosely = (words: string): string => (words.match(/[a-z0-9]/gi) ?? []).join(`${BREAK}?`);

function matcherFor(pattern: string): RegExp {
  const [head = '', tail] = pattern.split('*');
  const name = tail === undefined ? '' : `${BREAK}(.+?)${tail && BREAK + loosely(tail)}`;
  return new RegExp(`^${PREFIX}${loosely(head)}${name}$`, 'i');
}

/** In a variable that is all capitals, `MY_FEED` is `my-feed` and `SNARK__PEER` is `snark.peer`. */
function nameIn(variable: string, name: string): string {
  if (/[a-z]/.test(variable)) return name;
  return name.toLowerCase().replaceAll('__', '.').replaceAll('_', '-');
}

/**
 * The BOOJUM_ variables. The key that one stands for is known only once a plugin has declared its
 * settings.
 */
export class EnvironmentVariables {
  private readonly given: [name: string, text: string][];
  private readonly patterns = new Set<string>();
  private readonly used = new Set<string>();

  constructor(environment: NodeJS.ProcessEnv) {
    // An empty variable counts as unset, which is what container tools mean by it.
    this.given = Object.entries(environment)
      .map(([name, text = '']): [string, string] => [name, text.trim()])
      .filter(([name, text]) => name.toUpperCase().startsWith(PREFIX) && text !== '');
  }

  /**
   * The values that variables give to a setting's keys. Later calls for the same setting return
   * none.
   */
  take(pattern: string): [key: string, value: ConfigValue][] {
    if (this.given.length === 0 || this.patterns.has(pattern)) return [];
    this.patterns.add(pattern);
    const matcher = matcherFor(pattern);
    return this.given.flatMap(([variable, text]): [string, ConfigValue][] => {
      const match = variable.startsWith(PREFIX) && matcher.exec(variable);
      if (!match) return [];
      this.used.add(variable);
      const key = pattern.replace('*', () => nameIn(variable, match[1] ?? ''));
      return [[key, { text, origin: variable }]];
    });
  }

  /** The variables that match no declared setting. */
  unused(): [name: string, text: string][] {
    return this.given.filter(([name]) => !this.used.has(name));
  }

  /**
   * Warns of unused variables that start with a known section. Others may belong to another
   * program.
   */
  warnings(): string[] {
    const starts = [...this.patterns].map((pattern) => `${variableFor(sectionOf(pattern))}_`);
    return this.unused()
      .filter(([name]) => starts.some((start) => name.startsWith(start)))
      .map(([name]) => `the environment: ${unknownKey(name, [...this.patterns].map(variableFor))}`);
  }
}
