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

/** Whether the line can be parsed without asking about plugins, which takes time. */
function isBuiltIn(program: Command, [verb = '', ...args]: string[]): boolean {
  const command = program.commands.find((each) => each.name() === verb);
  if (!command || !OPTION_VERBS.includes(verb)) return command !== undefined;
  const flags = [...program.options, ...command.options].flatMap(({ long, short }) => [
    long,
    short,
  ]);
  return args.every((arg) => !arg.startsWith('-') || flags.includes(arg.split('=')[0]));
}

// A reader such as `head` may leave early, and that is no failure of ours.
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
    await (await import('./host/plugin-verbs.js')).parseWithPluginVerbs(buildProgram);
  }
} catch (error) {
  process.exitCode = report(error);
}
// A name look-up cannot be cancelled, and a plugin may have left a handle open.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
