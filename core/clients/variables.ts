import { resolve } from 'node:path';
import { installDir } from '../router/folders.js';

export type PathVariables = Readonly<Record<string, string>>;

const OS_NAMES: PathVariables = { win32: 'windows', darwin: 'mac' };
const ARCH_NAMES: PathVariables = { x64: 'amd64', ia32: '386' };

/** The values of $OS and $ARCH, spelt as I2P spells them. */
export const PLATFORM: PathVariables = {
  OS: OS_NAMES[process.platform] ?? process.platform,
  ARCH: ARCH_NAMES[process.arch] ?? process.arch,
};

export function pluginVariables(home: string, dir: string): PathVariables {
  return { ...PLATFORM, I2P: installDir(), CONFIG: home, PLUGIN: dir };
}

/** Replaces the variables in one pass, so that a `$` inside a variable's value is left alone. */
export function expand(text: string, variables: PathVariables): string {
  return text.replace(
    /\$(I2P|CONFIG|PLUGIN|OS|ARCH)/g,
    (all, name: string) => variables[name] ?? all,
  );
}

/**
 * Expands the variables in a path from the config of the plugin in `dir`, and makes it absolute.
 */
export function expandPath(path: string, home: string, dir = home): string {
  return resolve(dir, expand(path, pluginVariables(home, dir)));
}
