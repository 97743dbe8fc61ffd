// Config lines as the user wrote them, well-formed or not. They are the input of the search for
// mistyped privacy settings.
import type { ConfigLine } from './properties.js';

export interface RawLine {
  /** Such as `net.config line 3`, `--set` or a variable's name. */
  origin: string;
  /** Null for `--set` and the environment. */
  file: string | null;
  /** The line without its comment, after `plainText`. */
  text: string;
  /** The text from the `#` on, with the spaces before it. */
  comment: string;
  /** The key and value that the properties format finds. Undefined if the line has no `=`. */
  pair: { key: string; value: string } | undefined;
  /** The name in the last `[heading]` above it, or else empty. */
  heading: string;
}

/** Matches comments in the syntax of other formats. The user meant such a line to do nothing. */
const FOREIGN_COMMENT = /^([#;!%]|\/[/*]|<!--|--\s|::|rem\s)/i;
/** A byte-order mark from appended text, as it appears when decoded in the file's own encoding. */
const MISREAD_MARK = /^(ÿþ|þÿ|ï»¿)/;
const HEADING = /^\[([^\]]*)\]$/;
/** Only this much of a line is examined, which bounds the work. Any key is far shorter. */
const MAX_JUDGED_LENGTH = 2048;

/** ASCII that was appended to a UTF-16 file reads as a run of East Asian characters. */
function unpackAscii(run: string): string {
  const bytes = Buffer.from(run, 'utf16le').toString('latin1');
  return /^[ -~\r\n]+$/.test(bytes) ? bytes : run;
}

/** Converts full-width characters to ASCII, and removes accents and invisible characters. */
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
export function rawLines(file: string, lines: readonly ConfigLine[]): RawLine[] {
  let heading = '';
  return lines.flatMap(({ number, code, comment: bareComment, pair }): RawLine[] => {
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

/** Represents a `--set` option or an environment variable as a line. */
export function rawPair(origin: string, key: string, value: string): RawLine {
  const text = plainText(`${key}=${value}`);
  return { origin, file: null, text, comment: '', pair: { key, value }, heading: '' };
}
