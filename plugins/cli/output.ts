// Results go to stdout, and everything else to stderr. Much of the text comes from torrents and
// trackers, so terminal control characters are escaped in every line.
import { printable } from '../../core/api/index.js';

export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/**
 * Escapes the control characters that JSON.stringify leaves alone. The result is still valid JSON.
 */
export function printJsonText(json: string): void {
  process.stdout.write(`${json.replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, printable)}\n`);
}

export function printJson(value: unknown): void {
  printJsonText(JSON.stringify(value, null, 2));
}

export function printNote(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

export function printWarning(message: string): void {
  printNote(`boojum: warning: ${message}`);
}

export function printError(message: string): void {
  printNote(`boojum: ${message}`);
}

/**
 * Prints labels and values in two columns. A list takes a line per item. A field with no value is
 * omitted.
 */
export function printFields(
  fields: [label: string, value: string | null | readonly string[]][],
): void {
  const width = Math.max(...fields.map(([label]) => label.length)) + 2;
  for (const [label, value] of fields) {
    const lines = [value ?? []].flat();
    lines.forEach((line, at) => print((at === 0 ? label : '').padEnd(width) + line));
  }
}

export type Column<Row> = [title: string, cell: (row: Row) => string | number, align?: 'right'];

/**
 * The last column is not padded. Put names there, since their width on screen cannot be computed.
 */
export function printTable<Row>(rows: readonly Row[], columns: Column<Row>[]): void {
  const padded = columns.map(([title, cell, align], at) => {
    const texts = [title, ...rows.map((row) => printable(String(cell(row))))];
    if (at === columns.length - 1) return texts;
    const width = texts.reduce((most, text) => Math.max(most, text.length), 0);
    return texts.map((text) => (align ? text.padStart(width) : text.padEnd(width)));
  });
  for (let line = 0; line <= rows.length; line++) {
    print(
      padded
        .map((texts) => texts[line])
        .join('  ')
        .trimEnd(),
    );
  }
}
