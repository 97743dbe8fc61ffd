import { describeError } from '../util/errors.js';
import type { Extensions } from '../api/extensions.js';
import { LogSink, type Logger, type LogLevel, type LogRecord } from '../api/logging.js';
import { printable } from '../util/text.js';
import type { Clock } from '../api/time.js';

const MAX_EARLY_RECORDS = 4096;
/** A sink that keeps failing is reported no more often than this. */
const REPORT_INTERVAL_MS = 10 * 60_000;

/**
 * Passes log records to the sinks. While there is no sink, it keeps them for the next one to
 * appear.
 */
export class LogHub {
  private readonly early: LogRecord[] = [];
  private readonly reportedAt = new WeakMap<LogSink, number>();

  constructor(
    private readonly extensions: Extensions,
    private readonly clock: Clock,
  ) {
    extensions.watch(LogSink, (sink) => {
      for (const record of this.early.splice(0)) this.deliver(sink, record);
      return undefined;
    });
  }

  logger(source: string): Logger {
    const at = (level: LogLevel) => (text: string, error?: unknown) => {
      const message = error === undefined ? text : `${text}: ${describeError(error)}`;
      this.publish({ time: this.clock.wallTime(), level, source, message });
    };
    return {
      crit: at('CRIT'),
      error: at('ERROR'),
      warn: at('WARN'),
      info: at('INFO'),
      debug: at('DEBUG'),
      child: (name) => this.logger(`${source}.${name}`),
    };
  }

  private publish(record: LogRecord): void {
    const sinks = this.extensions.all(LogSink);
    if (sinks.length === 0 && this.early.length < MAX_EARLY_RECORDS) this.early.push(record);
    for (const sink of sinks) this.deliver(sink, record);
  }

  private deliver(sink: LogSink, record: LogRecord): void {
    try {
      sink.write(record);
    } catch (error) {
      const now = this.clock.now();
      if (now - (this.reportedAt.get(sink) ?? -Infinity) < REPORT_INTERVAL_MS) return;
      this.reportedAt.set(sink, now);
      // Logging a broken sink's failure would only call it again.
      const line = printable(`log lines are being lost: ${describeError(error)}`);
      process.stderr.write(`boojum: warning: ${line}\n`);
    }
  }
}
