import { posix } from 'node:path';
import { isJavaClass, parseClientsText } from '../../clients/clients-config.js';
import { decodeText } from '../../config/decode-text.js';
import { parsePluginConfig, type PluginConfig } from '../manifest.js';
import { pluginNameProblem } from '../names.js';
import { JAVA_ADVICE } from '../requirements.js';
import type { PluginFiles } from './archive.js';

export function textOf(files: PluginFiles, path: string): string | undefined {
  const file = files.get(path);
  return file && decodeText(file.data);
}

/** Returns a package's plugin.config. Throws if the files are not a plugin that Boojum can run. */
export function inspectContents(files: PluginFiles): PluginConfig {
  const text = textOf(files, 'plugin.config');
  if (text === undefined) throw new Error('it has no plugin.config at its top');
  const warn = (): void => undefined;
  const config = parsePluginConfig(text, 'plugin.config', warn);
  const apps = parseClientsText(textOf(files, 'clients.config') ?? '', { file: '', warn });
  const java =
    [...files.keys()].find((path) => /^(lib|console)\/.*\.(jar|war)(\.pack)?$/i.test(path)) ??
    apps.map(({ main }) => main).find(isJavaClass);
  if (java !== undefined || config.needsJava) {
    throw new Error(`it is a Java plugin${java ? ` (${java})` : ''}; ${JAVA_ADVICE}`);
  }
  const badName = pluginNameProblem(config.name);
  if (badName) throw new Error(`a plugin cannot have the name ${config.name}: ${badName}`);
  // An update-only package may leave out what has not changed.
  if (config.module !== null && !config.updateOnly && !files.has(posix.normalize(config.module))) {
    throw new Error(`its module, ${config.module}, is missing; build the plugin first`);
  }
  return config;
}
