// How users type and read the values of a torrent's options, in commands and in the console's forms.
// The browser runs this file too, so it imports nothing that needs Node.
import { formatBytes, parseBytes } from '../../../core/util/text.js';
import type { OptionValue, TorrentOption } from '../../snark/api/index.js';

/** A status has a field for each option, but its type names only the built-in ones. */
export function optionIn(status: object, { key, default: fallback }: TorrentOption): OptionValue {
  const value = (status as Record<string, OptionValue | undefined>)[key];
  return value === undefined ? fallback : value;
}

export function formatOption(option: TorrentOption, value: OptionValue): string {
  if (value === null) return 'default';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'object') return value.join(', ');
  if (option.kind === 'rate') return value === 0 ? 'none' : `${formatBytes(Number(value))}/s`;
  return option.kind === 'number' && value === 0 ? (option.zero ?? '0') : String(value);
}

/** Says what can be typed for a rate or a number. The other kinds need no explanation. */
export function optionSyntax(option: TorrentOption): string | undefined {
  if (option.kind === 'rate') return 'a size per second, such as 500K or 2M, or none';
  if (option.kind !== 'number') return undefined;
  const { integer, max, zero } = option;
  const number = `a ${integer ? 'whole ' : ''}number${max ? ` up to ${max}` : ''}`;
  const words = [number, zero, option.default === null && 'default'].filter(Boolean);
  return words.join(', ').replace(/, (?!.*,)/, ' or ');
}

/** Reads what `formatOption` writes. Returns undefined if the text does not fit `optionSyntax`. */
export function parseOption(option: TorrentOption, text: string): OptionValue | undefined {
  switch (option.kind) {
    case 'boolean':
      return text === 'yes';
    case 'list':
      return text.split(',').flatMap((name) => name.trim() || []);
    case 'rate':
      return text === 'none' ? 0 : parseBytes(text.replace(/\/s$/, ''));
    case 'number': {
      if (text === 'default') return option.default;
      if (text === option.zero) return 0;
      const isNumber = (option.integer ? /^\d+$/ : /^\d*\.?\d+$/).test(text);
      return isNumber && Number(text) <= (option.max ?? Infinity) ? Number(text) : undefined;
    }
    default:
      return text;
  }
}
