// The router is imported on demand, so that a command which needs none does not pay for it.
import type { Disposable } from './disposable.js';
import type { PluginKit } from './kit.js';
import type { Configuration, Router, RouterOptions } from './router.js';

/** Starts the enabled plugins. One that fails is marked so in `plugins()`, and the rest run. */
export async function startRouter(options: RouterOptions = {}): Promise<Router> {
  const { HostRouter } = await import('../router/router.js');
  return HostRouter.start(options);
}

export async function openConfiguration(options: RouterOptions = {}): Promise<Configuration> {
  const { loadConfiguration } = await import('../router/configuration.js');
  return loadConfiguration(options);
}

/** Creates the home folder and keeps the service from starting on it. Rejects if it is running. */
export async function holdHome(home: string): Promise<Disposable> {
  return (await import('../router/first-start.js')).occupyHome(home);
}

/** Whether a running process holds the home folder. */
export async function isHomeLocked(home: string): Promise<boolean> {
  return (await import('../router/home-lock.js')).isHomeLocked(home);
}

export function openPluginKit(): Promise<PluginKit> {
  return import('../plugins/packages/kit.js');
}
