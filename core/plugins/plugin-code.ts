import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ContainerModule } from 'inversify';
import type { Setting } from '../api/settings.js';
import { freshImporter, importBuiltIn, type Importer } from './importer.js';
import type { Manifest } from './manifest.js';

export interface PluginCode {
  module: Pick<ContainerModule, 'load'> | undefined;
  settings: Setting<unknown>[];
  /** For `config check`: the problems in files that the plugin reads by itself. */
  check?: (home: string) => Promise<string[]>;
  /** Imports the plugin's client apps, so that they share module instances with its main module. */
  importer: Importer;
}

interface Exports {
  default?: Partial<ContainerModule>;
  settings?: Record<string, Setting<unknown>>;
  check?: PluginCode['check'];
}

export async function importPlugin({ dir, module, builtIn }: Manifest): Promise<PluginCode> {
  const importer = builtIn ? importBuiltIn : freshImporter(await realpath(dir));
  if (module === null) return { module: undefined, settings: [], importer };
  const path = resolve(dir, module);
  const exports = (await importer(path)) as Exports;
  // This checks the shape and not the class, because the plugin may bring its own copy of
  // inversify.
  if (typeof exports.default?.load !== 'function') {
    throw new Error(`${path} must export a ContainerModule as its default`);
  }
  return {
    module: exports.default as ContainerModule,
    settings: Object.values(exports.settings ?? {}),
    check: exports.check,
    importer,
  };
}
