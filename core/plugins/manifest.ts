import { readdir } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { describeError, ifMissing } from '../util/errors.js';
import type { PluginDetails } from '../api/host.js';
import type { DeclaredOverlay } from '../api/plugin.js';
import { setting } from '../api/settings.js';
import { listItems } from '../util/text.js';
import { expand, PLATFORM } from '../clients/variables.js';
import { parseValue } from '../config/config-file.js';
import { parseProperties, readPropertiesText } from '../config/properties.js';
import { isPluginName, NAME_ADVICE } from './names.js';
import { isVersion, type VersionRange } from './versions.js';

type PublicFields = Omit<PluginDetails, 'builtIn' | 'dir' | 'enabled' | 'state' | 'error'>;

/** What a plugin.config says. */
export interface PluginConfig extends PublicFields {
  /** The ES module whose default export is a ContainerModule, relative to the plugin. */
  module: string | null;
  /**
   * The networks that the plugin sends on. They stay closed while a line that tries to switch the
   * plugin off has no effect.
   */
  sendsOn: string[];
  overlay: DeclaredOverlay | null;
  hostVersions: VersionRange;
  installedVersions: VersionRange;
  dontStartAtInstall: boolean;
  restartRequired: boolean;
  installOnly: boolean;
  updateOnly: boolean;
  needsJava: boolean;
}

export interface Manifest extends PluginConfig {
  dir: string;
  builtIn: boolean;
}

export interface PluginFolder {
  path: string;
  builtIn: boolean;
}

function parseName(text: string): string {
  if (isPluginName(text)) return text;
  throw new Error(NAME_ADVICE);
}

function parseVersion(text: string): string {
  if (isVersion(text)) return text;
  throw new Error('give a version such as 1.2.3');
}

const optionalVersion = (text: string): string | null => (text ? parseVersion(text) : null);

/**
 * Parses `a, b>=1.2`. In I2P's form the text has only names, and `versions` has each one's minimum.
 */
function parseDepends(text: string, versions: (string | null)[]): PublicFields['depends'] {
  return (text.replace(/\s*>=\s*/g, '>=').match(/[^\s,]+/g) ?? []).map((item, at) => {
    const [name = '', version = ''] = item.split('>=');
    if (!isPluginName(name)) throw new Error('give NAME or NAME>=VERSION, with commas between');
    return { name, minVersion: optionalVersion(version) ?? versions[at] ?? null };
  });
}

function parseOverlay(text: string): DeclaredOverlay | null {
  const [network, ...suffixes] = text.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (network === undefined) return null;
  if (suffixes.length > 0 && suffixes.every((suffix) => /^(\.[\w-]+)+$/.test(suffix)))
    return { network, suffixes };
  throw new Error("give the network's name and the endings of its hosts, such as tor, .onion");
}

function consoleLink(
  name: string,
  text: (key: string) => string | null,
): PublicFields['consoleLink'] {
  const [label, url, icon, code] = [
    'consoleLinkName',
    'consoleLinkURL',
    'console-icon',
    'icon-code',
  ].map(text);
  if (!label && !url) return null;
  const link = url ?? `/${name}/`;
  // I2P's Base64 has - and ~ for + and /.
  const png = code && `data:image/png;base64,${code.replaceAll('-', '+').replaceAll('~', '/')}`;
  const base = link.startsWith('/') ? link.replace(/[^/]*\.\w+$/, '') : `/${name}`;
  return {
    name: label ?? name,
    url: link,
    tooltip: text('consoleLinkTooltip'),
    icon: icon ? posix.join(base, icon) : (png ?? null),
  };
}

export function parsePluginConfig(
  content: string,
  file: string,
  warn: (message: string) => void,
): PluginConfig {
  const { entries, warnings } = parseProperties(content);
  for (const { line, message } of warnings) warn(`${file} line ${line}: ${message}`);
  const read = <T>(key: string, parse: (text: string) => T): T => {
    const entry = entries.get(key);
    const written = {
      text: entry?.value ?? '',
      origin: entry ? `${file} line ${entry.line}` : file,
    };
    return parseValue({ key, default: '', help: '', parse }, key, written);
  };
  const text = (key: string): string | null => entries.get(key)?.value || null;
  const flag = (key: string): boolean =>
    read(key, (value) =>
      setting.boolean(key, { default: false, help: '' }).parse(value || 'false'),
    );
  const range = (...subjects: string[]): VersionRange => {
    const bound = (end: string): string | null =>
      subjects.map((of) => read(`${end}-${of}-version`, optionalVersion)).find(Boolean) ?? null;
    return { min: bound('min'), max: bound('max') };
  };
  const name = read('name', parseName);
  const updateURL = text('updateURL.su3');
  const versions = read('depends-version', (list) =>
    list.split(',').map((item) => optionalVersion(item.trim())),
  );
  return {
    name,
    version: read('version', parseVersion),
    signer: text('signer'),
    description: text('description'),
    author: text('author'),
    license: text('license'),
    websiteURL: text('websiteURL'),
    updateURL: updateURL && expand(updateURL, PLATFORM),
    consoleLink: consoleLink(name, text),
    disableStop: flag('disableStop'),
    depends: read('depends', (list) => parseDepends(list, versions)),
    module: text('module'),
    sendsOn: read('sends-on', listItems),
    overlay: read('overlay', parseOverlay),
    hostVersions: range('boojum', 'host', 'i2p'),
    installedVersions: range('installed'),
    dontStartAtInstall: flag('dont-start-at-install'),
    restartRequired: flag('router-restart-required'),
    installOnly: flag('install-only'),
    updateOnly: flag('update-only'),
    needsJava: [...entries.keys()].some((key) => /^m..-(java|jetty)-version$/.test(key)),
  };
}

export async function readManifest(
  dir: string,
  builtIn: boolean,
  warn: (message: string) => void,
): Promise<Manifest | undefined> {
  const path = join(dir, 'plugin.config');
  const text = await readPropertiesText(path).catch(ifMissing);
  return text === undefined ? undefined : { ...parsePluginConfig(text, path, warn), dir, builtIn };
}

/**
 * Finds each subfolder with a valid plugin.config. Of two plugins with one name, the first is used.
 */
export async function findPlugins(
  folders: readonly PluginFolder[],
  warn: (message: string) => void,
): Promise<Map<string, Manifest>> {
  const found = new Map<string, Manifest>();
  for (const { path, builtIn } of folders) {
    const entries = ((await readdir(path).catch(ifMissing)) ?? []).sort();
    const reads = entries.map((entry) => readManifest(join(path, entry), builtIn, warn));
    for (const read of await Promise.allSettled(reads)) {
      if (read.status === 'rejected') {
        warn(`a plugin is skipped: ${describeError(read.reason)}`);
      } else if (read.value) {
        const { name, dir } = read.value;
        const holder = found.get(name);
        if (holder) warn(`a plugin is skipped: ${dir}: the name is taken by ${holder.dir}`);
        else found.set(name, read.value);
      }
    }
  }
  return found;
}
