// Checks what a plugin needs of the router and of other plugins, at install and at each start.
import { VERSION } from '../api/version.js';
import type { PluginConfig } from './manifest.js';
import { missedBound } from './versions.js';

type Catalog = ReadonlyMap<string, PluginConfig>;

export const JAVA_ADVICE = 'Boojum runs JavaScript modules, not Java';
export const javaClass = (main: string): string => `${main} is a Java class; ${JAVA_ADVICE}`;

function findCycle(chain: string[], catalog: Catalog, seen: Set<string>): string[] | undefined {
  for (const { name } of catalog.get(chain.at(-1) ?? '')?.depends ?? []) {
    if (chain.includes(name)) return [...chain, name];
    if (seen.has(name)) continue;
    const cycle = findCycle([...chain, name], catalog, seen.add(name));
    if (cycle) return cycle;
  }
  return undefined;
}

/**
 * The reason why the plugin cannot run, if any. `catalog` holds all plugins, including this one.
 */
export function unmetRequirement(plugin: PluginConfig, catalog: Catalog): string | undefined {
  if (plugin.needsJava) return `it is a Java plugin; ${JAVA_ADVICE}`;
  const host = missedBound(VERSION, plugin.hostVersions);
  if (host) return `it needs Boojum ${host}, and this is ${VERSION}`;
  for (const { name, minVersion } of plugin.depends) {
    const present = catalog.get(name);
    if (!present) return `it needs ${name}, and no plugin named ${name} is installed`;
    const bound = missedBound(present.version, { min: minVersion, max: null });
    if (bound) return `it needs ${name} ${bound}, and ${present.version} is installed`;
  }
  const cycle = findCycle([plugin.name], catalog, new Set());
  return cycle && `plugins depend on each other: ${cycle.join(' > ')}`;
}

export const dependsOn = (plugin: PluginConfig, name: string): boolean =>
  plugin.depends.some((needed) => needed.name === name);
