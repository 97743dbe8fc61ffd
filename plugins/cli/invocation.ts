// What every command uses: exit codes, common flags, a temporary router and Ctrl-C.
import type { Command } from 'commander';
import { startRouter, type Router, type RouterOptions } from '../../core/api/index.js';
import { printError, printWarning } from './output.js';

export const EXIT = { ok: 0, failure: 1, usage: 2 } as const;

/** The user typed the command wrongly. The exit code is then 2, not 1. */
export class UsageError extends Error {}

/** The options that every command takes. */
export interface CommonOptions {
  home?: string;
  set?: Record<string, string>;
  verbose?: boolean;
}

const VERBOSE = { 'logger.defaultLevel': 'DEBUG', 'logger.minimumOnScreenLevel': 'DEBUG' };

export function routerOptions({ home, set, verbose }: CommonOptions): RouterOptions {
  return { home, set: { ...(verbose ? VERBOSE : {}), ...set }, onWarning: printWarning };
}

/**
 * Starts a temporary router with all plugins, or with those in `only`, and stops it after `use`.
 */
export async function withRouter<R>(
  options: CommonOptions,
  only: string[] | undefined,
  use: (router: Router) => Promise<R>,
): Promise<R> {
  const needed = only && options.verbose ? ['logging', ...only] : only;
  const router = await startRouter({ ...routerOptions(options), only: needed });
  try {
    for (const { name, builtIn, error } of router.plugins()) {
      if (error !== null && builtIn) throw new Error(error);
      if (error !== null) printWarning(`the ${name} plugin did not start: ${error}`);
    }
    return await use(router);
  } finally {
    await router.stop();
  }
}

/**
 * Returns a signal that the first Ctrl-C or SIGTERM aborts. A second one exits the process at once.
 */
export function interruption(): AbortSignal {
  const control = new AbortController();
  let firstAt = 0;
  const interrupt = (): void => {
    // Under npm, one Ctrl-C arrives twice: from the terminal, and again from npm.
    if (firstAt > 0 && performance.now() - firstAt > 500) {
      printError('interrupted again; leaving at once');
      process.exit(EXIT.failure);
    }
    firstAt ||= performance.now();
    control.abort(new Error('interrupted'));
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return control.signal;
}

/**
 * Makes a commander action that imports a command's code, then calls it with the arguments and
 * flags.
 */
export function lazily(load: () => Promise<(...args: never[]) => Promise<void>>) {
  return async function (this: Command): Promise<void> {
    const run = (await load()) as (...args: unknown[]) => Promise<void>;
    await run(...(this.processedArgs as unknown[]), this.optsWithGlobals());
  };
}
