import { inject, injectable } from 'inversify';
import { describeError, plural, PluginContext } from '../../core/api/index.js';
import { Saver, Scheduler, Settings } from '../../core/api/index.js';
import type { Lifecycle, LogLevel, LogRecord, LogSink } from '../../core/api/index.js';
import { FileBuffer, warnOnStderr } from './file-buffer.js';
import { fallbackLogger, winstonLogger, type LevelLogger, type Store } from './loggers.js';
import { passes, readOptions, type LogOptions } from './options.js';

/**
 * Hands each record to the winston logger that has the level configured for the record's source.
 * The logger's transports are standard error, the recent lines and, in the service, the log file.
 */
@injectable()
export class WinstonSink implements LogSink, Lifecycle {
  /** The lines that `boojum logs` shows, oldest first. */
  readonly recent: (LogRecord & { line: string })[] = [];
  private readonly loggers = new Map<LogLevel, LevelLogger>();
  private createLogger = winstonLogger;
  private options: LogOptions;
  private readonly file: FileBuffer | undefined;
  /** The last record that was logged, and how many copies of it have been held back since. */
  private last: { record: LogRecord; logger: LevelLogger; repeats: number } | undefined;

  constructor(
    @inject(Settings) config: Settings,
    @inject(PluginContext) context: PluginContext,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Saver) saver: Saver,
  ) {
    this.options = readOptions(config, context);
    if (context.service)
      this.file = new FileBuffer(this.options, scheduler, saver, () => this.logRepeats());
    config.onChange((key) => {
      if (!key.startsWith('logger.')) return;
      this.closeLoggers();
      this.options = readOptions(config, context);
      this.file?.configure(this.options);
      this.trimRecent();
    });
  }

  start(): void {
    process.on('exit', this.finish);
  }

  stop(): void {
    process.off('exit', this.finish);
    this.finish();
    this.closeLoggers();
  }

  write(record: LogRecord): void {
    const logger = this.loggerFor(record);
    if (!logger?.isLevelEnabled(record.level)) return;
    const { last } = this;
    if (last && this.options.dropDuplicates && isSameMessage(last.record, record)) {
      this.last = { record, logger, repeats: last.repeats + 1 };
      this.file?.flushSoon();
      return;
    }
    this.logRepeats();
    this.last = { record, logger, repeats: 0 };
    // Winston adds fields to the object that it is given, and other sinks get the same record.
    logger.log({ ...record });
  }

  private readonly finish = (): void => {
    this.logRepeats();
    this.file?.close();
  };

  private logRepeats(): void {
    if (!this.last?.repeats) return;
    const { record, logger, repeats } = this.last;
    this.last.repeats = 0;
    logger.log({ ...record, message: `repeated ${plural(repeats, 'more time')}` });
  }

  private loggerFor(record: LogRecord): LevelLogger | undefined {
    const level = this.options.levelOf(record.source);
    if (!level) return undefined;
    // Winston is slow to load and most runs log nothing, so a logger is made for its first line.
    if (!this.loggers.has(level) && passes(record.level, level))
      this.loggers.set(level, this.openLogger(level));
    return this.loggers.get(level);
  }

  private openLogger(level: LogLevel): LevelLogger {
    const stores: Store[] = [
      (record, line) => this.file?.add(line, record.level),
      ({ time, level, source, message }, line) => {
        this.recent.push({ time, level, source, message, line });
        this.trimRecent();
      },
    ];
    try {
      return this.createLogger(level, this.options, stores);
    } catch (error) {
      const [reason = ''] = describeError(error).split('\n');
      warnOnStderr(`cannot load winston (${reason}), so the log does without it; reinstall Boojum`);
      this.createLogger = fallbackLogger;
      return fallbackLogger(level, this.options, stores);
    }
  }

  private closeLoggers(): void {
    this.logRepeats();
    for (const logger of this.loggers.values()) logger.close();
    this.loggers.clear();
  }

  private trimRecent(): void {
    while (this.recent.length > this.options.recentLines) this.recent.shift();
  }
}

const isSameMessage = (a: LogRecord, b: LogRecord): boolean =>
  a.message === b.message && a.source === b.source && a.level === b.level;
