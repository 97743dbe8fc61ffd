import { asError, describeError, plural, printable } from '../../core/api/index.js';
import type { LogLevel, Saver, Scheduler, Timer } from '../../core/api/index.js';
import { LogFiles } from './log-files.js';
import type { LogOptions } from './options.js';

/** While the file cannot be written, this many lines are kept beyond the buffer's size. */
const MAX_BACKLOG_LINES = 10_000;
const RETRY_MS = 5000;
/** A disk may fill up again and again, so the same failure is reported only once in this time. */
const QUIET_MS = 10 * 60_000;
/** The log's name in the Saver's list of unsaved files. */
const SAVER_NAME = 'the log';

/** Reports trouble with the log itself, where a line in the log might never be seen. */
export function warnOnStderr(message: string): void {
  process.stderr.write(`boojum: warning: ${printable(message)}\n`);
}

/** Holds log lines until they are written to the file, and retries while that fails. */
export class FileBuffer {
  private readonly lines: string[] = [];
  private readonly timer: Timer;
  private files: LogFiles;
  private dropped = 0;
  /** Why the last write failed, if it did. */
  private failure: Error | undefined;
  private lastFailed = { message: '', at: -Infinity };

  constructor(
    private options: LogOptions,
    private readonly scheduler: Scheduler,
    private readonly saver: Saver,
    private readonly beforeFlush: () => void,
  ) {
    this.files = new LogFiles(options.files);
    this.timer = scheduler.timer(() => this.flush());
  }

  private get isFailing(): boolean {
    return this.failure !== undefined;
  }

  configure(options: LogOptions): void {
    this.flush();
    if (JSON.stringify(options.files) !== JSON.stringify(this.options.files)) {
      this.files = new LogFiles(options.files);
    }
    this.options = options;
    if (this.isFailing) this.flush();
  }

  add(line: string, level: LogLevel): void {
    const { bufferLines, dropOnOverflow } = this.options;
    const room = this.isFailing
      ? bufferLines + MAX_BACKLOG_LINES
      : dropOnOverflow
        ? bufferLines
        : Infinity;
    if (this.lines.length >= room && (this.isFailing || level !== 'CRIT')) this.dropped++;
    else this.lines.push(line);
    if (this.isFailing) return;
    const isFull = this.lines.length >= bufferLines;
    if (level === 'CRIT' || (isFull && !dropOnOverflow)) this.write();
    else if (isFull) this.timer.schedule(0);
    else this.flushSoon();
  }

  flushSoon(): void {
    if (!this.timer.pending) this.timer.force(this.options.flushMs);
  }

  flush(): void {
    this.beforeFlush();
    this.write();
  }

  /** Flushes for the last time, and reports the lines that could not be written. */
  close(): void {
    this.flush();
    this.saver.forget(SAVER_NAME);
    const lost = this.lines.splice(0).length + this.dropped;
    this.dropped = 0;
    if (lost > 0)
      warnOnStderr(`the log has lost ${plural(lost, 'line')}: ${describeError(this.failure)}`);
  }

  private write(): void {
    try {
      this.files.drain(this.lines);
      if (this.dropped > 0) {
        const message = `${plural(this.dropped, 'line')} dropped, because the buffer was full`;
        const time = this.scheduler.wallTime();
        this.files.drain([
          this.options.formatLine({ time, level: 'WARN', source: 'logging', message }),
        ]);
      }
      if (this.isFailing) this.saver.forget(SAVER_NAME);
      [this.dropped, this.failure] = [0, undefined];
      this.timer.cancel();
    } catch (error) {
      this.fail(asError(error));
    }
  }

  private fail(error: Error): void {
    const { lastFailed } = this;
    const [{ message }, at] = [error, this.scheduler.now()];
    if (message !== lastFailed.message || at - lastFailed.at >= QUIET_MS) warnOnStderr(message);
    [this.failure, this.lastFailed] = [error, { message, at }];
    this.timer.force(RETRY_MS);
    this.saver.markUnsaved(SAVER_NAME, error);
  }
}
