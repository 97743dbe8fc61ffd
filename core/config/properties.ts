// I2P's variant of Java properties: no escapes, no continuation lines, `#` comments anywhere.
import { propertiesReader } from 'properties-reader';
import { decodeText } from './decode-text.js';
import { readFileLimited } from './limited-file.js';
import { shownKey } from './suggest.js';

export const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

export interface Property {
  value: string;
  line: number;
}

export interface Properties {
  entries: Map<string, Property>;
  warnings: { line: number; message: string }[];
}

/** A line of a config file that holds more than spaces and a comment. */
export interface ConfigLine {
  /** The first line of the file is 1. */
  number: number;
  /** The text before the comment. */
  code: string;
  /** The text from the `#` on, or an empty string. */
  comment: string;
  /** Undefined if the line is not KEY=VALUE. */
  pair: { key: string; value: string } | undefined;
}

const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

function splitComment(line: string): [code: string, comment: string] {
  const at = line.startsWith(';') ? 0 : line.indexOf('#');
  return at < 0 ? [line, ''] : [line.slice(0, at), line.slice(at)];
}

/**
 * Parses a file with properties-reader, which keeps neither line numbers nor the earlier values of
 * a repeated key. To get both, each line is put in a section named after its number: the key `a`
 * on line 7 then comes back as `7.a`.
 */
export function parseLines(text: string): ConfigLine[] {
  const lines = new Map<number, ConfigLine>();
  let sections = '';
  text.split(LINE_BREAK).forEach((content, index) => {
    const [code, comment] = splitComment(content);
    const number = index + 1;
    if (code.trim() !== '') lines.set(number, { number, code, comment, pair: undefined });
    // The library would read a line without "=" as a section or as a key with an empty value.
    if (code.includes('=')) sections += `[${number}]\n${code}\n`;
  });
  for (const [path, value] of propertiesReader().read(sections).entries()) {
    const line = lines.get(parseInt(path, 10));
    if (line) line.pair = { key: path.slice(path.indexOf('.') + 1), value };
  }
  return [...lines.values()];
}

/** The last value of each key, and a warning for each line that is skipped or cut short by `#`. */
export function propertiesOf(lines: readonly ConfigLine[]): Properties {
  const { entries, warnings }: Properties = { entries: new Map(), warnings: [] };
  for (const { number: line, code, comment, pair } of lines) {
    if (!pair) {
      warnings.push({ line, message: 'skipped, because it is not KEY=VALUE' });
      continue;
    }
    if (comment !== '' && /\S$/.test(code)) {
      const message = `the value of ${shownKey(pair.key)} is cut short by "#", which starts a comment`;
      warnings.push({ line, message });
    }
    entries.set(pair.key, { value: pair.value, line });
  }
  return { entries, warnings };
}

export const parseProperties = (text: string): Properties => propertiesOf(parseLines(text));

/** The keys and values of a config file, in any encoding that `decodeText` reads. */
export function parseConfig(bytes: Buffer): Map<string, string> {
  const { entries } = parseProperties(decodeText(bytes));
  return new Map([...entries].map(([key, { value }]) => [key, value]));
}

export async function readPropertiesText(path: string): Promise<string> {
  return decodeText(await readFileLimited(path, MAX_CONFIG_BYTES));
}

/** Returns a file's text with one key set. Comments, order and line endings stay as they were. */
export function withProperty(text: string, key: string, value: string): string {
  const assignment = `${key}=${value}`;
  if (parseProperties(assignment).entries.get(key)?.value !== value || !isWellFormed(assignment)) {
    throw new Error(
      `${key} would not read back as it was given; ` +
        'a value cannot hold "#" or a line break, or start or end with a space',
    );
  }
  const lines = text === '' ? [''] : text.split(LINE_BREAK);
  const existing = parseProperties(text).entries.get(key);
  if (existing) {
    const [, comment] = splitComment(lines[existing.line - 1] ?? '');
    lines[existing.line - 1] = comment === '' ? assignment : `${assignment} ${comment}`;
  } else {
    if (lines.at(-1) === '') lines.pop();
    lines.push(assignment, '');
  }
  return lines.join(text.includes('\r\n') ? '\r\n' : '\n');
}

function isWellFormed(text: string): boolean {
  return !text.includes('\0') && Buffer.from(text).toString() === text;
}
