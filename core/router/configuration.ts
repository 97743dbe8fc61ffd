import { join } from 'node:path';
import { describeClosure } from '../api/closed-networks.js';
import { describeError } from '../util/errors.js';
import type { Configuration, RouterOptions } from '../api/router.js';
import { clientSettings, isJavaClass, readHomeClients } from '../clients/clients-config.js';
import { ConfigStore } from '../config/config-store.js';
import type { Doubt } from '../config/doubts.js';
import { readPluginClients } from '../plugins/activation.js';
import { findPlugins, type Manifest } from '../plugins/manifest.js';
import { importPlugin } from '../plugins/plugin-code.js';
import { javaClass } from '../plugins/requirements.js';
import { homeDir, installDir } from './folders.js';
import { privacySwitches } from './plugin-switches.js';
import { settings } from './settings.js';

export interface HomeContents {
  home: string;
  config: ConfigStore;
  manifests: Map<string, Manifest>;
}

/** Reads the config files and finds the plugins. Runs none of their code. */
export async function readHome(
  options: RouterOptions,
  warn: (message: string) => void,
): Promise<HomeContents> {
  const home = homeDir(options.home);
  const config = await ConfigStore.load(home, options.set);
  config.declare([...Object.values(settings), ...Object.values(clientSettings)]);
  const manifests = await findPlugins(
    [
      { path: join(installDir(), 'dist', 'plugins'), builtIn: true },
      ...[join(home, 'plugins'), ...(options.pluginDirs ?? [])].map((path) => ({
        path,
        builtIn: false,
      })),
    ],
    warn,
  );
  config.plugins = manifests;
  config.watchPrivacy(privacySwitches(manifests.values()));
  return { home, config, manifests };
}

export async function loadConfiguration(options: RouterOptions): Promise<Configuration> {
  const found: string[] = [];
  const warn = (line: string): void => void found.push(line);
  const { home, config, manifests } = await readHome(options, warn);
  const apps = await readHomeClients(home, config.section('clientApp'), warn);
  for (const manifest of manifests.values()) {
    try {
      // Importing runs a plugin's code, so an installed plugin that is switched off is not
      // imported.
      if (!manifest.builtIn && !config.get(settings.startOnLoad, manifest.name)) continue;
      apps.push(...(await readPluginClients(manifest, { home, warn })));
      const code = await importPlugin(manifest);
      config.declare(code.settings);
      found.push(...((await code.check?.(home)) ?? []));
    } catch (error) {
      warn(describeError(error));
    }
  }
  for (const { main, origin } of apps) if (isJavaClass(main)) warn(`${origin}: ${javaClass(main)}`);
  return {
    get: (key) => config.text(key),
    async set(key, value) {
      const override = config.overriderOf(key);
      const path = await config.save(key, value);
      if (override) options.onWarning?.(`${override} overrides ${key} while it is given`);
      return path;
    },
    declared: () => config.declared(),
    isLive: (key) => config.settingFor(key).live === true || config.restartsPlugin(key),
    problems() {
      const lines = [...config.errors(), ...config.warnings(true), ...found];
      const isNew = ({ origin }: Doubt): boolean =>
        !lines.some((line) => line.includes(`${origin}:`) || line.includes(` ${origin};`));
      return [...new Set([...lines, ...config.doubts().filter(isNew).map(describeClosure)])];
    },
    doubts: () => config.doubts().map(describeClosure),
  };
}
