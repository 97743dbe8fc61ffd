// The line in plugins.config that switches off a plugin which sends is a privacy setting too.
import type { Setting } from '../api/settings.js';
import type { Manifest } from '../plugins/manifest.js';
import { settings } from './settings.js';

/** Also `dht=false`, `dht.enabled=false`, `useDht=no`, `plugins.dht.start=false` and the like. */
function aliasesOf(plugin: string): RegExp {
  const name = plugin.toLowerCase().replace(/[^a-z\d]/g, '');
  const state = '(enabled?|disabled?|active|on|run|load|autostart|st[a-z]*)';
  return new RegExp(`^(plugins?)?(use|enable|disable|no)?${name}(plugin)?${state}?$`);
}

/** One for each plugin whose plugin.config says on which networks it sends. */
export function privacySwitches(manifests: Iterable<Manifest>): Setting<unknown>[] {
  return [...manifests]
    .filter(({ sendsOn }) => sendsOn.length > 0)
    .map(({ name, sendsOn }) => ({
      ...settings.startOnLoad,
      key: settings.startOnLoad.key.replace('*', () => name),
      privacy: { networks: sendsOn, aliases: aliasesOf(name) },
    }));
}
