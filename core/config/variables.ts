// Settings from the environment: snark.upLimit is BOOJUM_SNARK_UP_LIMIT.
import { sectionOf, type Written } from './config-file.js';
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

/** Nobody should have to guess where the words of a key part, so any break may be left out. */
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

/** Which key a variable means is known only once a plugin has declared its settings. */
export class Variables {
  private readonly given: [name: string, text: string][];
  private readonly patterns = new Set<string>();
  private readonly used = new Set<string>();

  constructor(environment: NodeJS.ProcessEnv) {
    // An empty one is unset, as container tools mean it.
    this.given = Object.entries(environment)
      .map(([name, text = '']): [string, string] => [name, text.trim()])
      .filter(([name, text]) => name.toUpperCase().startsWith(PREFIX) && text !== '');
  }

  /** The values for a setting's keys, the first time that they are asked for. */
  take(pattern: string): [key: string, value: Written][] {
    if (this.given.length === 0 || this.patterns.has(pattern)) return [];
    this.patterns.add(pattern);
    const matcher = matcherFor(pattern);
    return this.given.flatMap(([variable, text]): [string, Written][] => {
      const match = variable.startsWith(PREFIX) && matcher.exec(variable);
      if (!match) return [];
      this.used.add(variable);
      const key = pattern.replace('*', () => nameIn(variable, match[1] ?? ''));
      return [[key, { text, origin: variable }]];
    });
  }

  /** Those that give no declared setting its value. */
  unused(): [name: string, text: string][] {
    return this.given.filter(([name]) => !this.used.has(name));
  }

  /** Only for those that start like a setting: other variables are not ours to judge. */
  warnings(): string[] {
    const starts = [...this.patterns].map((pattern) => `${variableFor(sectionOf(pattern))}_`);
    return this.unused()
      .filter(([name]) => starts.some((start) => name.startsWith(start)))
      .map(([name]) => `the environment: ${unknownKey(name, [...this.patterns].map(variableFor))}`);
  }
}
