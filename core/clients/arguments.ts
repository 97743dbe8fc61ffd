/**
 * Splits on spaces and tabs, except inside single or double quotes. One kind of quote may hold the
 * other.
 */
export function splitArguments(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  for (const char of text) {
    if (char === quote) {
      quote = undefined;
    } else if (quote === undefined && (char === '"' || char === "'")) {
      quote = char;
      word ??= '';
    } else if (quote === undefined && (char === ' ' || char === '\t')) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else {
      word = (word ?? '') + char;
    }
  }
  if (quote !== undefined) throw new Error(`close the ${quote} quote`);
  return word === undefined ? words : [...words, word];
}

export const splitList = (text: string): string[] =>
  text.split(',').flatMap((item) => item.trim() || []);
