// The entry points of the router. Each imports it on demand, so that commands which need no router
// start faster.
import type { Disposable } from './disposable.js';
import type { PluginKit } from './kit.js';
import type { Configuration, Router, RouterOptions } from './router.js';

/**
 * Starts the enabled plugins. If one fails, `plugins()` shows it as failed and the others still
 * run.
 */
export async function startRouter(options: RouterOptions = {}): Promise<Router> {
  const { HostRouter } = await import('../router/router.js');
  return HostRouter.start(options);
}

export async function openConfiguration(options: RouterOptions = {}): Promise<Configuration> {
  const { loadConfiguration } = await import('../router/configuration.js');
  return loadConfiguration(options);
}

/**
 * Creates and locks the home folder, so that no service can start on it. Rejects if one is running.
 */
export async function holdHome(home: string): Promise<Disposable> {
  return (await import('../router/first-start.js')).prepareHome(home);
}

/** Whether a running process holds the home folder's lock. */
export async function isHomeLocked(home: string): Promise<boolean> {
  return (await import('../router/home-lock.js')).isHomeLocked(home);
}

export function openPluginKit(): Promise<PluginKit> {
  return import('../plugins/packages/kit.js');
}
