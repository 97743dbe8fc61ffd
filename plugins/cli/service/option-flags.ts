// Builds the flags of the verbs `add` and `options` from the declared torrent options.
import { InvalidArgumentError, Option, type Command } from 'commander';
import { printable } from '../../../core/api/index.js';
import { optionIn, optionSyntax, parseOption } from '../../console/api/index.js';
import type { OptionValue, TorrentOption } from '../../snark/api/index.js';
import { textList } from '../arguments.js';
import { printWarning } from '../output.js';

/**
 * Returns the option values that the flags set. List flags edit the torrent's current list in
 * `status`.
 */
export type ReadFlags = (status?: object) => Record<string, OptionValue>;

/** Turns a key such as `hello.maxAge` into `hello-max-age`. */
export const dashed = (key: string): string =>
  key
    .replace(/(?<=[a-z\d])(?=[A-Z])/g, '-')
    .replace(/[._-]+/g, '-')
    .replace(/-$/, '')
    .toLowerCase();

/**
 * Returns an option's flag, and its opposite for a boolean (`--no-FLAG`) or a list (`--unFLAG`).
 */
function flagsOf(option: TorrentOption): [Option, Option?] {
  const [name, help] = [option.flag ?? dashed(option.key), printable(option.help)];
  switch (option.kind) {
    case 'boolean':
      return [
        new Option(`--${name}`, help),
        new Option(`--no-${name}`, `the opposite of --${name}`),
      ];
    case 'list':
      return [
        new Option(`--${name} <name>`, `${help} (repeatable)`).argParser(textList),
        new Option(`--un${name} <name>`, `the opposite of --${name} (repeatable)`).argParser(
          textList,
        ),
      ];
    case 'choice':
      return [new Option(`--${name} <choice>`, help).choices(option.choices)];
    case 'text':
      return [new Option(`--${name} <text>`, help)];
    default: {
      const syntax = optionSyntax(option) ?? '';
      // The text is kept and parsed again later, because commander cannot hold a value of null.
      const check = (text: string): string => {
        if (parseOption(option, text) !== undefined) return text;
        throw new InvalidArgumentError(`give ${syntax}`);
      };
      const value = option.kind === 'rate' ? '<rate>' : '<n>';
      return [new Option(`--${name} ${value}`, `${help} (${syntax})`).argParser(check)];
    }
  }
}

function valueFrom(
  command: Command,
  option: TorrentOption,
  [set, undo]: [Option, Option?],
  status: object,
): OptionValue | undefined {
  const typed = (flag?: Option) =>
    flag && (command.getOptionValue(flag.attributeName()) as OptionValue | undefined);
  const value = typed(set);
  if (option.kind !== 'list') return typeof value === 'string' ? parseOption(option, value) : value;
  const names = (list?: OptionValue): readonly string[] => (typeof list === 'object' && list) || [];
  const [added, removed] = [names(value), names(typed(undo))];
  if (added.length + removed.length === 0) return undefined;
  const all = new Set([...names(optionIn(status, option)), ...added]);
  return [...all].filter((name) => !removed.includes(name));
}

export function addOptionFlags(command: Command, options: readonly TorrentOption[]): ReadFlags {
  const isAdding = command.name() === 'add';
  const isTaken = (flag: Option): boolean =>
    flag.long === '--help' ||
    // Commander keeps the values in a plain object, which has such members as `constructor`.
    flag.attributeName() in {} ||
    [...command.options, ...(command.parent?.options ?? [])].some(
      (other) => other.attributeName() === flag.attributeName(),
    );
  const added = options.flatMap((option) => {
    if (option.onlyWhenAdding && !isAdding) return [];
    const [set, undo] = flagsOf(option);
    // `add` does not need the opposite flag, unless the option is on by default.
    const flags: [Option, Option?] =
      undo && (!isAdding || option.default === true) ? [set, undo] : [set];
    const present = flags.filter((flag) => flag !== undefined);
    if (set.negate || present.some(isTaken)) {
      printWarning(`the option ${option.key} has no flag, because --${set.name()} is in use`);
      return [];
    }
    for (const flag of present) command.addOption(flag);
    return { option, flags };
  });
  return (status = {}) =>
    Object.fromEntries(
      added.flatMap(({ option, flags }) => {
        const value = valueFrom(command, option, flags, status);
        return value === undefined ? [] : [[option.key, value]];
      }),
    );
}
