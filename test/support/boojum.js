// The installed command, with a home folder of its own and no way off this machine.
import { join } from 'node:path';
import { tempDir } from './data.js';
import { INSTALLED } from './installed.js';
import { start } from './process.js';

export const BOOJUM = join(INSTALLED, 'dist/boojum.js');

const LOOPBACK_ONLY = 'net.allow=127.0.0.0/8,::1';

const UNSET = {
  // Reading a machine's extra certificates would add a tenth to each of thousands of starts.
  NODE_EXTRA_CA_CERTS: undefined,
  // Packages found through this could hide a missing dependency.
  NODE_PATH: undefined,
};

/** The arguments that give these settings. */
export const setArgs = (set) => Object.entries(set).flatMap((pair) => ['--set', pair.join('=')]);

/** Node's arguments for `boojum ...args`. */
export function boojumArgs(args, { home = tempDir() } = {}) {
  return [BOOJUM, ...args.map(String), '--home', home, '--set', LOOPBACK_ONLY];
}

/** Starts `boojum ...args`. Takes `home`, a command to run it `through`, and the options of `start`. */
export function startBoojum(args, { home, through = [], env, ...options } = {}) {
  const [command, ...rest] = [...through, process.execPath, ...boojumArgs(args, { home })];
  return start(command, rest, { env: { ...UNSET, ...env }, ...options });
}

/** Runs `boojum ...args` to its end and resolves to `{ code, signal, stdout, stderr }`. */
export function runBoojum(args, { timeoutMs, ...options } = {}) {
  return startBoojum(args, options).waitForExit({ timeoutMs });
}
