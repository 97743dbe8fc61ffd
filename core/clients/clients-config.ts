// Parses clients.config. The format is the same in the home folder, clients.config.d and a plugin.
import { join } from 'node:path';
import { describeError, ifMissing } from '../util/errors.js';
import { setting, type Setting } from '../api/settings.js';
import { listConfigFiles, parseValue, type ConfigValue } from '../config/config-file.js';
import { parseProperties, readPropertiesText } from '../config/properties.js';
import { unknownKey } from '../config/suggest.js';
import { splitArguments, splitList } from './arguments.js';
import { expand, type PathVariables } from './variables.js';

export interface ClientEntry {
  main: string;
  name: string;
  args: string[];
  /**
   * Only a plugin's file may set `stopArgs`, `uninstallArgs` and `classpath`. They default to
   * empty.
   */
  stopArgs: string[];
  uninstallArgs: string[];
  classpath: string[];
  /**
   * If negative, the app starts at once, and its failure fails the start of its router or plugin.
   */
  delaySeconds: number;
  startOnLoad: boolean;
  /** Where `main` is written: `clients.config line 3`. */
  origin: string;
}

export const CLIENTS_FOLDER = 'clients.config.d';

const MAX_DELAY_SECONDS = 365 * 24 * 3600;

function parseDelay(text: string): number {
  if (/^[-+]?\d+$/.test(text) && Number(text) <= MAX_DELAY_SECONDS) return Number(text);
  throw new Error('give a number of seconds');
}

const localOptions = <T>(value: T, help: string) => ({ default: value, help, local: true });

export const clientSettings = {
  main: setting.text(
    'clientApp.*.main',
    localOptions('', 'A built-in app, or the path of an ES module.'),
  ),
  name: setting.text('clientApp.*.name', localOptions('', 'What the app is called in lists.')),
  args: setting.custom(
    'clientApp.*.args',
    localOptions('', "The app's arguments."),
    splitArguments,
  ),
  delay: setting.custom(
    'clientApp.*.delay',
    localOptions('120', 'Seconds before the app starts. A negative number starts it at once.'),
    parseDelay,
  ),
  onBoot: setting.boolean('clientApp.*.onBoot', localOptions(false, 'Forces a delay of 0.')),
  startOnLoad: setting.boolean(
    'clientApp.*.startOnLoad',
    localOptions(true, 'Whether the app starts by itself.'),
  ),
};

const pluginOnly = {
  stopArgs: setting.custom('clientApp.*.stopargs', localOptions('', ''), splitArguments),
  uninstallArgs: setting.custom('clientApp.*.uninstallargs', localOptions('', ''), splitArguments),
  classpath: setting.custom('clientApp.*.classpath', localOptions('', ''), splitList),
};

/**
 * Describes a clients.config. A plugin's file has `variables`, such as $PLUGIN, and may use more
 * keys.
 */
export interface ClientsSource {
  file: string;
  variables?: PathVariables;
  warn: (message: string) => void;
}

export const isJavaClass = (main: string): boolean =>
  /^([a-z_][\w$]*\.)+[A-Z][\w$]*$|\.(jar|war|class)$/.test(main);

function readEntry(
  written: ReadonlyMap<string, ConfigValue>,
  number: string,
  variables?: PathVariables,
): ClientEntry {
  const read = <T>(field: Setting<T>): T => {
    const key = field.key.replace('*', number);
    return parseValue(field, key, written.get(key) ?? { text: '', origin: 'default' });
  };
  // PathVariables are expanded after splitting, so that a path with a space stays one argument.
  const expanded = (field: Setting<string[]>): string[] =>
    variables ? read(field).map((word) => expand(word, variables)) : [];
  const main = read(clientSettings.main);
  const delay = read(clientSettings.delay);
  return {
    main,
    name: read(clientSettings.name) || main,
    args: variables ? expanded(clientSettings.args) : read(clientSettings.args),
    stopArgs: expanded(pluginOnly.stopArgs),
    uninstallArgs: expanded(pluginOnly.uninstallArgs),
    classpath: expanded(pluginOnly.classpath),
    delaySeconds: read(clientSettings.onBoot) ? 0 : delay,
    startOnLoad: read(clientSettings.startOnLoad),
    origin: written.get(`clientApp.${number}.main`)?.origin ?? '',
  };
}

export const defaultEntry = (main: string): ClientEntry =>
  readEntry(new Map([['clientApp.0.main', { text: main, origin: '' }]]), '0');

/** The valid entries, in order. As in I2P, the list ends at the first number with no `main`. */
function parseClients(
  written: ReadonlyMap<string, ConfigValue>,
  { file, variables, warn }: ClientsSource,
): ClientEntry[] {
  const unread = new Set([...written.keys()].map((key) => key.split('.')[1] ?? ''));
  const entries: ClientEntry[] = [];
  let next = 0;
  for (; written.get(`clientApp.${next}.main`)?.text; next++) {
    unread.delete(String(next));
    try {
      entries.push(readEntry(written, String(next), variables));
    } catch (error) {
      warn(describeError(error));
    }
  }
  const skipped = [...unread].map((number) => {
    const main = written.get(`clientApp.${number}.main`)?.text;
    return `clientApp.${number}${main ? ` (${main})` : ''}`;
  });
  if (skipped.length > 0) {
    warn(
      `${file}: skipped ${skipped.join(', ')}, because clientApp.${next}.main is missing; ` +
        'number the apps from 0 with no gaps',
    );
  }
  return entries;
}

/** Parses a file that the ConfigStore does not read: a plugin's, or one in clients.config.d. */
export function parseClientsText(text: string, source: ClientsSource): ClientEntry[] {
  const { file, variables, warn } = source;
  const fields = Object.values({ ...clientSettings, ...(variables ? pluginOnly : {}) });
  const { entries, warnings } = parseProperties(text);
  for (const { line, message } of warnings) warn(`${file} line ${line}: ${message}`);
  const written = new Map<string, ConfigValue>();
  for (const [key, { value, line }] of entries) {
    const origin = `${file} line ${line}`;
    const known = fields.map((field) => field.key.replace('*', /\.(\d+)\./.exec(key)?.[1] ?? '0'));
    if (known.includes(key)) written.set(key, { text: value, origin });
    else warn(`${origin}: ${unknownKey(key, known)}`);
  }
  return parseClients(written, source);
}

export async function readClientsFile(path: string, source: ClientsSource): Promise<ClientEntry[]> {
  return parseClientsText((await readPropertiesText(path).catch(ifMissing)) ?? '', source);
}

/** The router's own apps: those of clients.config, then each file in clients.config.d by name. */
export async function readHomeClients(
  home: string,
  written: ReadonlyMap<string, ConfigValue>,
  warn: (message: string) => void,
): Promise<ClientEntry[]> {
  const entries = parseClients(written, { file: 'clients.config', warn });
  for (const name of await listConfigFiles(join(home, CLIENTS_FOLDER))) {
    const file = `${CLIENTS_FOLDER}/${name}`;
    try {
      entries.push(...(await readClientsFile(join(home, file), { file, warn })));
    } catch (error) {
      warn(describeError(error));
    }
  }
  return entries;
}
