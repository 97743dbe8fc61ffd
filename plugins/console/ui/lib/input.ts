export const lines = (text: string): string[] =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

export const commaList = (text: string): string[] => lines(text.replaceAll(',', '\n'));

/** Parses tracker tiers from text that has one URL per line, and an empty line between tiers. */
export const parseTiers = (text: string): string[][] =>
  text
    .split(/\n\s*\n/)
    .map(lines)
    .filter((tier) => tier.length > 0);

export const TIERS_HELP = 'One URL a line. An empty line begins the next tier.';

export const isTyping = ({ target }: Event): boolean =>
  target instanceof Element &&
  target.closest('input:not([type=checkbox]), textarea, select, dialog') !== null;
