// Tab completion. A script from completions/ passes the command line up to the cursor. The output
// has a line for each possible word, with its description after a tab. The single line `:files` or
// `:dirs` tells the shell to complete a path by itself.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Argument, Command, Option } from 'commander';
import { installDir, printable } from '../../../core/api/index.js';
import type { DeclarationsReply } from '../../console/api/index.js';
import { OPTION_VERBS } from '../service-commands.js';
import { findDeclarations } from '../service/requests.js';
import { valuesFor, type Completion, type Completions } from './values.js';

const WORD = /(?:\\.?|"(?:\\.|[^"\\])*"?|'[^']*'?|[^\s\\"'])+|(?<=\s)$/gs;
const QUOTED = /\\(.?)|"((?:\\.|[^"\\])*)"?|'([^']*)'?/gs;

/**
 * Splits a line into unquoted words, as a shell does. The last word may be empty or lack its
 * closing quote.
 */
function wordsOf(line: string): string[] {
  const unquote = (_: string, escaped?: string, double?: string, single?: string): string =>
    escaped ?? single ?? double?.replace(/\\([\\"$`])/g, '$1') ?? '';
  return (line.match(WORD) ?? []).map((word) =>
    word.replace(/^~(?=\/)/, homedir).replace(QUOTED, unquote),
  );
}

const optionsOf = (command: Command): Option[] => {
  const help = command.createHelp();
  return [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
};

/** Where the cursor is in the grammar of the command line. */
interface Position {
  command: Command;
  /** How many of the command's arguments come before the cursor. */
  given: number;
  /** The flag whose value is being typed, if any. */
  option?: Option | undefined;
  home?: string;
}

function locate(program: Command, words: string[]): Position {
  const at: Position = { command: program, given: 0 };
  for (const word of words) {
    if (at.option) {
      if (at.option.long === '--home') at.home = word;
      at.option = undefined;
    } else if (word.startsWith('-')) {
      const option = optionsOf(at.command).find(({ long, short }) => [long, short].includes(word));
      at.option = option?.required ? option : undefined;
    } else if (word !== 'help' || at.command.commands.length === 0) {
      const inner = at.command.commands.find((each) => each.name() === word);
      if (inner) at.command = inner;
      else at.given++;
    }
  }
  return at;
}

function argumentAt({ command, given }: Position): Argument | undefined {
  const last = command.registeredArguments.at(-1);
  return command.registeredArguments[given] ?? (last?.variadic ? last : undefined);
}

async function completionsAt(at: Position, typed: string): Promise<Completions> {
  const { command, option, home } = at;
  if (!option && typed.startsWith('-'))
    return optionsOf(command).map(({ long = '', description }): Completion => [long, description]);
  if (!option && command.commands.length > 0) {
    const visible = at.given === 0 ? command.createHelp().visibleCommands(command) : [];
    return visible.map((each): Completion => [each.name(), each.description()]);
  }
  const slot = option ?? argumentAt(at);
  if (slot?.argChoices) return slot.argChoices.map((choice): Completion => [choice, '']);
  const kind = option ? /<(.*)>/.exec(option.flags)?.[1] : slot?.name();
  const place = `${command.parent?.name() ?? ''} ${command.name()} ${option?.long ?? ''}`.trim();
  return valuesFor({ kind: kind ?? '', place, typed, home });
}

export async function complete(
  buildProgram: (declared?: DeclarationsReply) => Command,
  line: string,
): Promise<void> {
  const [, ...words] = wordsOf(line);
  const typed = words.pop() ?? '';
  let at = locate(buildProgram(), words);
  // Ask the service only where a plugin can add words: for a verb, or for a flag of OPTION_VERBS.
  if (!at.command.parent || OPTION_VERBS.includes(at.command.name()))
    at = locate(buildProgram(await findDeclarations({ home: at.home })), words);
  const found = await completionsAt(at, typed);
  const lines =
    typeof found === 'string'
      ? [found]
      : found
          .filter(([word]) => word.startsWith(typed) && printable(word) === word)
          .map(([word, description]) => `${word}\t${printable(description)}`);
  process.stdout.write(lines.map((each) => `${each}\n`).join(''));
}

export async function printScript(shell: string): Promise<void> {
  process.stdout.write(await readFile(join(installDir(), 'completions', `boojum.${shell}`)));
}
