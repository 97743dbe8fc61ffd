import type { Extensions } from './extensions.js';
import type { Logger } from './logging.js';
import type { Settings } from './settings.js';
import type { Scheduler } from './time.js';
import { extensionPoint, service, type Token } from './tokens.js';

export interface PluginContext {
  readonly name: string;
  /** The folder that holds plugin.config. */
  readonly dir: string;
  /** The router's home folder. */
  readonly home: string;
  /** The folder that Boojum itself is installed in. */
  readonly installDir: string;
  /**
   * True in the service, which holds the home folder's lock. If false, a plugin may read the home
   * folder but must not write to it.
   */
  readonly service: boolean;
}
export const PluginContext = service<PluginContext>('core.PluginContext');

/**
 * The router contributes one for each running plugin, so that others can find that plugin's files.
 */
export type RunningPlugin = Pick<PluginContext, 'name' | 'dir'>;
export const RunningPlugin = extensionPoint<RunningPlugin>('core.RunningPlugin');

/** A network that a plugin.config declares. It is contributed even while the plugin is stopped. */
export interface DeclaredOverlay {
  readonly network: string;
  /** The endings of its host names, in lower case and with a leading dot. */
  readonly suffixes: readonly string[];
}
export const DeclaredOverlay = extensionPoint<DeclaredOverlay>('core.DeclaredOverlay');

/**
 * A plugin binds this to run code when it starts or stops. `start` runs before the plugin's
 * services and contributions appear, and `stop` after they are gone.
 */
export interface Lifecycle {
  start?(): void | Promise<void>;
  stop?(): void | Promise<void>;
}
export const Lifecycle = service<Lifecycle>('core.Lifecycle');

/**
 * An app that clients.config can start, such as snark or the console. Client apps stop before any
 * plugin does, so `shutdown` can still use every plugin.
 */
export interface ClientApp {
  readonly name: string;
  startup(args: readonly string[]): void | Promise<void>;
  shutdown(): void | Promise<void>;
}
export const ClientApp = extensionPoint<ClientApp>('core.ClientApp');

/**
 * The context that a module in clients.config gets in `main(args, context)` or `startup(args,
 * context)`. Timers, contributions and listeners made through it end when the app stops.
 */
export interface AppContext extends PluginContext {
  readonly log: Logger;
  readonly scheduler: Scheduler;
  readonly settings: Settings;
  readonly extensions: Extensions;
  get<T>(token: Token<T>): T;
}

/** The default export of a module in clients.config: a class that the container builds. */
export interface ManagedApp {
  startup(args: readonly string[], context: AppContext): void | Promise<void>;
  shutdown(): void | Promise<void>;
}
