import type { Manifest } from './manifest.js';
import type { PluginPackage } from './packages/open.js';
import { unmetRequirement } from './requirements.js';
import { compareVersions, missedBound } from './versions.js';

/**
 * The reason why a valid package cannot be installed, given the plugins in `catalog`.
 * `installedKey` is the hash of the key that signed the version that it would replace.
 */
export function whyNotInstallable(
  { config, keyHash }: PluginPackage,
  catalog: ReadonlyMap<string, Manifest>,
  installedKey: string | null,
): string | undefined {
  const { name, version } = config;
  const old = [...catalog.values()].find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (old?.builtIn) return `${old.name} is a built-in plugin`;
  if (old && old.name !== name)
    return `its name differs from the installed ${old.name} only in case`;
  if (!old && config.updateOnly) return `it is only an update, and ${name} is not installed`;
  if (old && config.installOnly) return `it is only for a first install; remove ${name} first`;
  // These checks skip an unsigned folder, which its author reinstalls after each change.
  if (old && keyHash !== null) {
    if (old.signer !== null && old.signer !== config.signer) {
      return `it is signed by ${config.signer ?? ''}, but the installed ${name} by ${old.signer}; remove that first`;
    }
    if (installedKey !== null && installedKey !== keyHash) {
      return `it is signed with another key than the installed ${name}; remove that first`;
    }
    if (compareVersions(version, old.version) <= 0) {
      return `its version, ${version}, is not higher than the installed ${old.version}`;
    }
  }
  const bound = old && missedBound(old.version, config.installedVersions);
  if (bound) return `it updates only version ${bound}, and ${old.version} is installed`;
  return unmetRequirement(config, new Map([...catalog, [name, config]]));
}
