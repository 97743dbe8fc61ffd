// The scripts in completions/ pass the line up to the cursor, so none of them lists a command.
// The answer is a line for each word, with its description after a tab, or `:files` or `:dirs`.
import { homedir } from 'node:os';
import type { Argument, Command, Option } from 'commander';
import { printable } from '../../../core/api/index.js';
import type { DeclarationsReply } from '../../console/api/index.js';
import { OPTION_VERBS } from '../service-commands.js';
import { findDeclarations } from '../service/targets.js';
import { valuesFor, type Candidate, type Candidates } from './values.js';

const WORD = /(?:\\.?|"(?:\\.|[^"\\])*"?|'[^']*'?|[^\s\\"'])+|(?<=\s)$/gs;
const QUOTED = /\\(.?)|"((?:\\.|[^"\\])*)"?|'([^']*)'?/gs;

/** As the shell will pass them. The last may be empty, or lack its closing quote. */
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

interface Position {
  command: Command;
  /** How many arguments it has been given. */
  given: number;
  /** One that waits for its value. */
  option?: Option | undefined;
  home?: string;
}

function follow(program: Command, words: string[]): Position {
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

async function candidatesAt(at: Position, typed: string): Promise<Candidates> {
  const { command, option, home } = at;
  if (!option && typed.startsWith('-'))
    return optionsOf(command).map(({ long = '', description }): Candidate => [long, description]);
  if (!option && command.commands.length > 0) {
    const visible = at.given === 0 ? command.createHelp().visibleCommands(command) : [];
    return visible.map((each): Candidate => [each.name(), each.description()]);
  }
  const slot = option ?? argumentAt(at);
  if (slot?.argChoices) return slot.argChoices.map((choice): Candidate => [choice, '']);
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
  let at = follow(buildProgram(), words);
  // Plugins add verbs, and flags to these verbs. Nothing else is worth a call to the service.
  if (!at.command.parent || OPTION_VERBS.includes(at.command.name()))
    at = follow(buildProgram(await findDeclarations({ home: at.home })), words);
  const found = await candidatesAt(at, typed);
  const lines =
    typeof found === 'string'
      ? [found]
      : found
          .filter(([word]) => word.startsWith(typed) && printable(word) === word)
          .map(([word, description]) => `${word}\t${printable(description)}`);
  process.stdout.write(lines.map((each) => `${each}\n`).join(''));
}
