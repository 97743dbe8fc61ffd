// Traces an error to the installed plugin that threw it, so that the plugin fails and not the
// router.
import { sep } from 'node:path';
import { pathToFileURL } from 'node:url';

/** Wraps a function so that its failures are reported. Any other value is returned as it is. */
export type CallbackGuard = <T>(value: T) => T;

export function guardWith(
  report: (error: unknown) => void,
  follow: (work: Promise<unknown>) => void,
): CallbackGuard {
  return (value) => {
    if (typeof value !== 'function') return value;
    return new Proxy(value, {
      apply(target, self, args: unknown[]) {
        try {
          const result: unknown = Reflect.apply(target, self, args);
          if (result instanceof Promise) follow(result);
          return result;
        } catch (error) {
          report(error);
          throw error;
        }
      },
    });
  };
}

/**
 * The failure handler of each installed plugin or app, by the path of its code. An entry stays
 * after a stop, because timers that the code set without the Scheduler can still fire.
 */
const handlersByPath = new Map<string, (error: unknown) => void>();

export function containErrorsFrom(path: string, report: (error: unknown) => void): void {
  handlersByPath.set(path, report);
}

function isInStack(path: string, stack: string): boolean {
  const url = pathToFileURL(path).href;
  return [`${url}/`, `${url}?`, path + sep].some((start) => stack.includes(start));
}

/**
 * Handles an uncaught error. If its stack names installed code, that plugin or app is failed.
 * Otherwise it returns false.
 */
export function containError(error: unknown): boolean {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const frames = stack.slice(stack.indexOf('\n    at '));
  const report = [...handlersByPath].find(([path]) => isInStack(path, frames))?.[1];
  report?.(error);
  return report !== undefined;
}
