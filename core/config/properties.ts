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

export const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

export function splitComment(line: string): [code: string, comment: string] {
  const at = line.startsWith(';') ? 0 : line.indexOf('#');
  return at < 0 ? [line, ''] : [line.slice(0, at), line.slice(at)];
}

/** One line at a time, because properties-reader keeps no line numbers. */
export function readPair(code: string): [key: string, value: string] | undefined {
  if (!code.includes('=')) return undefined;
  const [pair] = propertiesReader().read(code).entries();
  return pair;
}

export function parseProperties(text: string): Properties {
  const result: Properties = { entries: new Map(), warnings: [] };
  text.split(LINE_BREAK).forEach((content, index) => {
    const line = index + 1;
    const warn = (message: string): number => result.warnings.push({ line, message });
    const [code, comment] = splitComment(content);
    if (code.trim() === '') return;
    const pair = readPair(code);
    if (!pair) {
      warn('skipped, because it is not KEY=VALUE');
      return;
    }
    const [key, value] = pair;
    if (comment !== '' && /\S$/.test(code)) {
      warn(`the value of ${shownKey(key)} is cut short by "#", which starts a comment`);
    }
    result.entries.set(key, { value, line });
  });
  return result;
}

/** The keys and values of a config file, however it was saved. */
export function parseConfig(bytes: Buffer): Map<string, string> {
  const { entries } = parseProperties(decodeText(bytes));
  return new Map([...entries].map(([key, { value }]) => [key, value]));
}

export async function readPropertiesText(path: string): Promise<string> {
  return decodeText(await readFileLimited(path, MAX_CONFIG_BYTES));
}

/** The text with one key set. Comments, order and line endings stay as they were. */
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
