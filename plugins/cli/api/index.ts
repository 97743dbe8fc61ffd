import { extensionPoint } from '../../../core/api/index.js';

export interface CommandContext {
  /** Writes lines to standard output, with terminal control characters escaped. */
  print(...lines: string[]): void;
  /** Calls the running router at a path below /api/v1. Rejects if no router is running. */
  api<T = unknown>(method: string, path: string, body?: unknown): Promise<T>;
}

/**
 * A verb of the command line. It runs in a temporary router in the command's own process, so it
 * must use `context.api` to reach the service. If `run` throws, the error's message is printed and
 * the exit code is 1.
 */
export interface Command {
  readonly name: string;
  readonly description: string;
  /** The verb's arguments as its help shows them, such as `add URL | list`. */
  readonly usage?: string;
  run(args: readonly string[], context: CommandContext): void | Promise<void>;
}
export const Command = extensionPoint<Command>('cli.Command');

/** Contributed by `boojum start`. Calling it ends the service, as SIGTERM does. */
export const Shutdown = extensionPoint<() => void>('cli.Shutdown');
