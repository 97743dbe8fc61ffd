import { printable } from '../../core/api/index.js';

/** For trouble with the log itself, which the log cannot be trusted to tell. */
export function warnOnStderr(message: string): void {
  process.stderr.write(`boojum: warning: ${printable(message)}\n`);
}
