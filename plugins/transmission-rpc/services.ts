import type { Clients, Extensions, Logger, PluginContext } from '../../core/api/index.js';
import type { Plugins, Saver, Scheduler, Settings } from '../../core/api/index.js';
import type { Session } from '../snark/api/index.js';

export interface Services {
  readonly context: PluginContext;
  readonly session: Session;
  readonly config: Settings;
  readonly extensions: Extensions;
  readonly scheduler: Scheduler;
  readonly clients: Clients;
  readonly plugins: Plugins;
  readonly log: Logger;
  readonly saver: Saver;
}

/** Another plugin's setting. Undefined if that plugin has never been loaded. */
export function settingValue(config: Settings, key: string): unknown {
  try {
    return config.settingFor(key).parse(config.text(key));
  } catch {
    return undefined;
  }
}

/** 0 where it is not set. */
export const settingNumber = (config: Settings, key: string): number =>
  Number(settingValue(config, key) ?? 0);
