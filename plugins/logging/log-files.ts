// Writes the log to a ring of numbered files, as I2P does. Winston's own file transport loses lines
// when it rotates during a burst, and cannot put the number where the name has `@`.
import {
  appendFileSync,
  lstatSync,
  mkdirSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { failure } from '../../core/api/index.js';
import type { LogOptions } from './options.js';

const PRIVATE = { mode: 0o600 };

/** A full disk may take part of the text. That is undone, or the retry would repeat those lines. */
function appendWhole(path: string, text: string, bytesBefore: number | undefined): void {
  try {
    appendFileSync(path, text, PRIVATE);
  } catch (error) {
    try {
      if (bytesBefore === undefined && lstatSync(path).isFile()) rmSync(path);
      else if (statSync(path).size > (bytesBefore ?? 0)) truncateSync(path, bytesBefore);
    } catch {
      // If the file cannot be changed, nothing was appended either. The first error says why.
    }
    throw error;
  }
}

export class LogFiles {
  private number: number | undefined;

  constructor(private readonly options: LogOptions['files']) {}

  /**
   * Writes `lines`, and removes those written from the array. It is synchronous, so that it works
   * as the process exits. It keeps no file open, so a log file may be moved or deleted at any time.
   */
  drain(lines: string[]): void {
    let number = this.number ?? 0;
    try {
      number = this.number ??= this.latest();
      while (lines.length > 0) {
        mkdirSync(dirname(this.path(number)), { recursive: true });
        const usedBytes = this.stat(number)?.size;
        const count = this.fitting(lines, usedBytes ?? 0);
        if (count > 0) {
          appendWhole(this.path(number), `${lines.slice(0, count).join('\n')}\n`, usedBytes);
          lines.splice(0, count);
        } else {
          number = number < this.options.lastNumber ? number + 1 : 0;
          mkdirSync(dirname(this.path(number)), { recursive: true });
          writeFileSync(this.path(number), '', PRIVATE);
          this.number = number;
        }
      }
    } catch (error) {
      throw failure(`cannot write ${this.path(number)}`, error);
    }
  }

  /** How many of the lines fit in the file. An empty file takes one line, however long it is. */
  private fitting(lines: readonly string[], usedBytes: number): number {
    if (!this.options.pattern.includes('@')) return lines.length;
    let bytes = usedBytes;
    const over = lines.findIndex(
      (line) => (bytes += Buffer.byteLength(line) + 1) > this.options.maxBytes,
    );
    return over < 0 ? lines.length : Math.max(over, usedBytes === 0 ? 1 : 0);
  }

  /** The number of the file that the last run wrote to: the newest or, in a tie, the smaller. */
  private latest(): number {
    const files = Array.from({ length: this.options.lastNumber + 1 }, (_, number) => {
      const { mtimeMs = -1, size = 0 } = this.stat(number) ?? {};
      return { number, mtimeMs, size };
    });
    return files.sort((a, b) => b.mtimeMs - a.mtimeMs || a.size - b.size)[0]?.number ?? 0;
  }

  private stat(number: number) {
    return statSync(this.path(number), { throwIfNoEntry: false });
  }

  private path(number: number): string {
    return resolve(this.options.home, this.options.pattern.replaceAll('@', String(number)));
  }
}
