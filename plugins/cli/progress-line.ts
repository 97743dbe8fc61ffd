import { printable } from '../../core/api/index.js';
import { printNote } from './output.js';

const TERMINAL_EVERY_MS = 200;
const PIPE_EVERY_MS = 2000;
/** When stderr is not a terminal, an unchanged line is repeated only this often. */
const PIPE_REPEAT_MS = 60_000;
const BAR_CELLS = 20;
/** Moves the cursor to the first column, then clears to the end of the screen. */
const ERASE = '\r\x1b[J';

export interface ProgressUpdate {
  /** From 0 to 1. */
  fraction: number;
  text: string;
  /** Why no progress is being made, if none is. */
  waiting?: string | null;
}

export const percent = (fraction: number): string =>
  `${(Math.floor(fraction * 1000) / 10).toFixed(1)}%`;

/**
 * Splits text into rows that the terminal will not wrap. To be safe, characters from U+1100 up
 * count as two columns.
 */
function rowsOf(text: string, columns: number): string[] {
  const rows = [''];
  let used = 0;
  for (const char of printable(text)) {
    const width = char < '\u1100' || /[…█░]/.test(char) ? 1 : 2;
    if (used + width >= columns) [used, rows[rows.length]] = [0, ''];
    rows[rows.length - 1] = (rows.at(-1) ?? '') + char;
    used += width;
  }
  return rows;
}

/**
 * Shows progress on stderr: as a bar that is redrawn on a terminal, and as plain lines otherwise.
 */
export class ProgressLine {
  private readonly isTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private shownAt = performance.now();
  private shown = '';
  private rows = 0;

  show({ fraction, text, waiting }: ProgressUpdate): void {
    const sinceMs = performance.now() - this.shownAt;
    if (sinceMs < (this.isTerminal ? TERMINAL_EVERY_MS : PIPE_EVERY_MS)) return;
    const summary = `${percent(fraction)}  ${text}`;
    const reason = waiting ? `waiting: ${waiting}` : '';
    if (this.isTerminal) {
      this.draw(fraction, summary, reason);
    } else {
      const line = `${summary}  ${reason}`.trim();
      const withoutCountdown = line.replace(/\(next try in .*\)/, '');
      if (withoutCountdown === this.shown && sinceMs < PIPE_REPEAT_MS) return;
      this.shown = withoutCountdown;
      printNote(line);
    }
    this.shownAt = performance.now();
  }

  /** Prints a line that the next redraw does not erase. */
  note(message: string): void {
    this.clear();
    printNote(message);
  }

  clear(): void {
    if (this.rows > 0) process.stderr.write(this.erasure());
    this.rows = 0;
  }

  private erasure(): string {
    return (this.rows > 1 ? `\x1b[${this.rows - 1}A` : '') + ERASE;
  }

  private draw(fraction: number, summary: string, reason: string): void {
    const columns = process.stderr.columns || 80;
    const cells = Math.max(5, Math.min(BAR_CELLS, columns - summary.length - 3));
    const filled = Math.floor(fraction * cells);
    const bar = '█'.repeat(filled) + '░'.repeat(cells - filled);
    const rows = [`${bar} ${summary}`, reason]
      .filter(Boolean)
      .flatMap((text) => rowsOf(text, columns));
    process.stderr.write(this.erasure() + rows.join('\n'));
    this.rows = rows.length;
  }
}
