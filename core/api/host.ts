// The services that manage the router's client apps and plugins.
import type { PluginStatus } from './router.js';
import { service } from './tokens.js';

/** The router refused a request, and changed nothing. */
export class HostError extends Error {
  override readonly name = 'HostError';

  constructor(
    readonly kind: 'invalid' | 'not-found' | 'conflict',
    message: string,
  ) {
    super(message);
  }
}

export interface ClientStatus {
  name: string;
  main: string;
  /** The plugin whose clients.config lists the app. Null if the router's own file lists it. */
  plugin: string | null;
  /**
   * A managed app has `startup` and `shutdown`, and an unmanaged one has only `main`. Null until
   * the app's module has been loaded.
   */
  managed: boolean | null;
  /** `waiting` means that the app's start delay has not passed yet. */
  state: 'stopped' | 'waiting' | 'starting' | 'running' | 'stopping' | 'failed';
  error: string | null;
}

/**
 * Controls client apps. `name` is an app's `name`, its `main`, its plugin's name, or PLUGIN/NAME.
 */
export interface Clients {
  list(): ClientStatus[];
  /** Starts the app now, ignoring its delay. */
  start(name: string): Promise<ClientStatus>;
  stop(name: string): Promise<ClientStatus>;
}
export const Clients = service<Clients>('core.Clients');

export interface PluginDetails extends PluginStatus {
  /** Whether plugins.config lets the plugin start with the router. */
  enabled: boolean;
  dir: string;
  signer: string | null;
  description: string | null;
  author: string | null;
  license: string | null;
  websiteURL: string | null;
  updateURL: string | null;
  /** `icon` is a path on the console, or a data: URL. */
  consoleLink: { name: string; url: string; tooltip: string | null; icon: string | null } | null;
  disableStop: boolean;
  depends: { name: string; minVersion: string | null }[];
}

export interface Installation {
  name: string;
  version: string;
  /** The version that was installed before. Null for a first install. */
  previous: string | null;
  /** Null for an unsigned folder. */
  signer: string | null;
  /**
   * `stopped`: the plugin waits for the user to start it. `next-start`: it runs when the router
   * next starts. `failed`: it is installed, but did not start. `current`: an update found nothing
   * newer.
   */
  outcome: 'running' | 'stopped' | 'next-start' | 'failed' | 'current';
  error: string | null;
}

/**
 * Controls plugins. In the service, the methods act at once. In a one-off command they only change
 * the home folder's files.
 */
export interface Plugins {
  list(): PluginDetails[];
  find(name: string): PluginDetails;
  /** Starts the plugin, and switches it on in plugins.config. */
  start(name: string): Promise<void>;
  /** Stops the plugin, and switches it off in plugins.config. */
  stop(name: string): Promise<void>;
  /** The size of the largest su3 file that `install` accepts. */
  maxPackageBytes(): number;
  /** Installs an su3 file, or updates with it. Rejects if an update was rolled back. */
  install(su3: Buffer): Promise<Installation>;
  /**
   * Like `install`, but the file must hold the named plugin. If it holds the installed version,
   * nothing changes.
   */
  update(name: string, su3: Buffer): Promise<Installation>;
  /**
   * Installs an unsigned folder. The ticket comes from `PluginKit.offerFolder`, so only a user who
   * can write to the home folder can have one.
   */
  installOffered(ticket: string): Promise<Installation>;
  /**
   * Deletes the plugin's folder with its data, and renames its config file to NAME.config.removed.
   */
  remove(name: string): Promise<void>;
}
export const Plugins = service<Plugins>('core.Plugins');
