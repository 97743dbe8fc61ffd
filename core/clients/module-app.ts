// Loads and runs a client app that clients.config names by the path of an ES module.
import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Container } from 'inversify';
import type { AppContext, ManagedApp } from '../api/plugin.js';
import { containErrorsFrom } from '../plugins/error-containment.js';
import { freshImporter, type Importer } from '../plugins/importer.js';
import { Runtime } from '../router/runtime.js';
import type { Host } from '../router/host.js';
import type { ClientEntry } from './clients-config.js';

/** The plugin whose clients.config lists an app. */
export interface AppOwner {
  name: string;
  dir: string;
  container: Container;
  importer: Importer;
}

type Main = (args: readonly string[], context: AppContext) => unknown;
type AppCode = { main: Main } | { managed: new () => ManagedApp };

export const isModulePath = (main: string): boolean => /\.[cm]?js$|[\\/]/.test(main);

function locate({ main, classpath }: ClientEntry, home: string, dir = home): string {
  const folders = [...new Set([dir, ...classpath.map((path) => resolve(dir, path)), home])];
  const found = folders.map((folder) => resolve(folder, main)).find((path) => existsSync(path));
  if (found === undefined) throw new Error(`${main} is not in ${folders.join(' or ')}`);
  return realpathSync(found);
}

const isManaged = (value: unknown): value is new () => ManagedApp =>
  typeof value === 'function' &&
  typeof (value.prototype as Partial<ManagedApp> | undefined)?.startup === 'function';

export async function loadApp(
  entry: ClientEntry,
  home: string,
  owner: AppOwner | undefined,
): Promise<AppCode> {
  const path = locate(entry, home, owner?.dir);
  const exports = await (owner?.importer ?? freshImporter())(path);
  if (isManaged(exports.default)) return { managed: exports.default };
  if (typeof exports.main === 'function') return { main: exports.main as Main };
  throw new Error(`${path} must export main(), or as its default a class with startup()`);
}

export class ModuleApp {
  private readonly runtime: Runtime;
  private instance: Partial<ManagedApp> | undefined;

  constructor(
    private readonly code: AppCode,
    private readonly entry: ClientEntry,
    private readonly host: Host,
    owner: AppOwner | undefined,
    onFailure: (error: unknown) => void,
  ) {
    const { name, dir } = owner ?? { name: entry.name, dir: host.home };
    const parent = owner?.container ?? host.root;
    this.runtime = new Runtime(host, { name, dir, parent, onFailure });
    if (!owner) containErrorsFrom(locate(entry, host.home), onFailure);
  }

  get managed(): boolean {
    return 'managed' in this.code;
  }

  async startup(args: readonly string[]): Promise<void> {
    const { container, context } = this.runtime;
    if ('main' in this.code) {
      await this.code.main(args, context);
    } else {
      container.bind(this.code.managed).toSelf();
      this.instance = container.get(this.code.managed);
      await this.instance.startup?.(args, context);
    }
  }

  async shutdown(): Promise<void> {
    if ('main' in this.code && this.entry.stopArgs.length > 0)
      await this.startup(this.entry.stopArgs);
    await this.instance?.shutdown?.();
  }

  /** Ends the app's timers, contributions and listeners, whether or not it shut down cleanly. */
  dispose(): Promise<void> {
    const { log } = this.runtime.context;
    return this.runtime.dispose((step) =>
      this.host.stopLimit
        .wait(step)
        .catch((error: unknown) => log.error('failed to clean up', error)),
    );
  }
}
