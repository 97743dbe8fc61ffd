// Config lines as the user typed them, for judging what a line that is not in force was meant for.
import type { ConfigLine } from './properties.js';

export interface TypedLine {
  /** Such as `net.config line 3`, `--set` or a variable's name. */
  origin: string;
  /** Null for `--set` and the environment. */
  file: string | null;
  /** The line without its comment, in plain characters. */
  text: string;
  /** From the `#` on, with the spaces before it. */
  comment: string;
  /** As the properties format reads the line. Undefined if it has no `=`. */
  pair: { key: string; value: string } | undefined;
  /** The name in the last `[heading]` above it, or else empty. */
  heading: string;
}

/** Other formats' comments. The user meant such a line to do nothing. */
const FOREIGN_COMMENT = /^([#;!%]|\/[/*]|<!--|--\s|::|rem\s)/i;
/** The byte-order mark of appended text, as it reads in a file with another encoding. */
const MISREAD_MARK = /^(ÿþ|þÿ|ï»¿)/;
const HEADING = /^\[([^\]]*)\]$/;
/** A key ends well before this, and the limit bounds the work on a very long line. */
const MAX_JUDGED_LENGTH = 2048;

/** ASCII that was appended to a UTF-16 file reads as a run of East Asian characters. */
function unpackAscii(run: string): string {
  const bytes = Buffer.from(run, 'utf16le').toString('latin1');
  return /^[ -~\r\n]+$/.test(bytes) ? bytes : run;
}

/** Full-width signs become the usual ones, and accents and invisible characters go. */
export function plainText(text: string): string {
  return text
    .slice(0, MAX_JUDGED_LENGTH)
    .replace(/[^\0-\xff]{4,}/g, unpackAscii)
    .replace(MISREAD_MARK, '')
    .normalize('NFKD')
    .replace(/\s/g, (space) => (space === '\ufeff' ? '' : ' '))
    .replace(/[\p{C}\p{M}]/gu, '')
    .trim();
}

/** Every line of a file that is not blank, a comment or a heading. */
export function typedLines(file: string, lines: readonly ConfigLine[]): TypedLine[] {
  let heading = '';
  return lines.flatMap(({ number, code, comment: bareComment, pair }): TypedLine[] => {
    const text = plainText(code);
    if (text === '' || FOREIGN_COMMENT.test(text)) return [];
    const [, newHeading] = HEADING.exec(text) ?? [];
    if (newHeading !== undefined) {
      heading = newHeading;
      return [];
    }
    const comment = code.slice(code.trimEnd().length) + bareComment;
    return [{ origin: `${file} line ${number}`, file, text, comment, pair, heading }];
  });
}

/** A `--set` or a variable. */
export function typedPair(origin: string, key: string, value: string): TypedLine {
  const text = plainText(`${key}=${value}`);
  return { origin, file: null, text, comment: '', pair: { key, value }, heading: '' };
}
