// If a plugin sends traffic, the line in plugins.config that switches it off is a privacy setting.
import type { Setting } from '../api/settings.js';
import type { Manifest } from '../plugins/manifest.js';
import { settings } from './settings.js';

/**
 * Matches other ways to write the switch: `dht=false`, `dht.enabled=false`, `useDht=no` and so on.
 */
function aliasesOf(plugin: string): RegExp {
  const name = plugin.toLowerCase().replace(/[^a-z\d]/g, '');
  const state = '(enabled?|disabled?|active|on|run|load|autostart|st[a-z]*)';
  return new RegExp(`^(plugins?)?(use|enable|disable|no)?${name}(plugin)?${state}?$`);
}

/** A privacy setting for each plugin whose plugin.config has `sends-on`. */
export function privacySwitches(manifests: Iterable<Manifest>): Setting<unknown>[] {
  return [...manifests]
    .filter(({ sendsOn }) => sendsOn.length > 0)
    .map(({ name, sendsOn }) => ({
      ...settings.startOnLoad,
      key: settings.startOnLoad.key.replace('*', () => name),
      privacy: { networks: sendsOn, aliases: aliasesOf(name) },
    }));
}
