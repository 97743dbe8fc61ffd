#!/usr/bin/env node
import { inspect } from 'node:util';
import { CommanderError, type Command } from 'commander';
import { containError, describeError, errorCode } from '../../core/api/index.js';
import { EXIT, UsageError } from './invocation.js';
import { printError } from './output.js';
import { buildProgram } from './program.js';
import { OPTION_VERBS } from './service-commands.js';

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  printError(describeError(error));
  if (process.argv.includes('--verbose')) process.stderr.write(`${inspect(error)}\n`);
  return error instanceof UsageError ? EXIT.usage : EXIT.failure;
}

/**
 * Whether the command line uses only built-in verbs and flags, so that no time is spent on plugins.
 */
function isBuiltIn(program: Command, [verb = '', ...args]: string[]): boolean {
  const command = program.commands.find((each) => each.name() === verb);
  if (!command || !OPTION_VERBS.includes(verb)) return command !== undefined;
  const flags = [...program.options, ...command.options].flatMap(({ long, short }) => [
    long,
    short,
  ]);
  return args.every((arg) => !arg.startsWith('-') || flags.includes(arg.split('=')[0]));
}

// A program such as `head` may close the pipe early. That is not a failure of the command.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error) => {
  if (errorCode(error) !== 'EPIPE') process.exitCode = report(error);
});
process.on('uncaughtException', (error) => {
  if (!containError(error)) process.exit(report(error));
});

try {
  const program = buildProgram();
  if (isBuiltIn(program, process.argv.slice(2))) {
    await program.parseAsync();
  } else {
    await (await import('./admin/plugin-verbs.js')).parseWithPluginVerbs(buildProgram);
  }
} catch (error) {
  process.exitCode = report(error);
}
// Exit once the output is flushed. A pending DNS look-up, or a handle that a plugin left open,
// would otherwise keep the process alive.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
