import { inject, injectable } from 'inversify';
import { describeError, plural, PluginContext } from '../../core/api/index.js';
import { Saver, Scheduler, Settings } from '../../core/api/index.js';
import type { Lifecycle, LogRecord, LogSink } from '../../core/api/index.js';
import { FileBuffer } from './file-buffer.js';
import { LINE, plainLogger, winstonLogger, type LineLogger, type Output } from './loggers.js';
import { passes, readOptions, type Options } from './options.js';
import { warnOnStderr } from './stderr.js';

/** Sends what passes its level to the screen, and in the service to the file and the recent lines. */
@injectable()
export class WinstonSink implements LogSink, Lifecycle {
  /** Oldest first. */
  readonly recent: (LogRecord & { line: string })[] = [];
  private logger: LineLogger | undefined;
  private options: Options;
  private readonly file: FileBuffer | undefined;
  private last: LogRecord | undefined;
  private repeats = 0;

  constructor(
    @inject(Settings) config: Settings,
    @inject(PluginContext) { home, service }: PluginContext,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Saver) saver: Saver,
  ) {
    this.options = readOptions(config, home);
    if (service)
      this.file = new FileBuffer(this.options, scheduler, saver, () => this.countRepeats());
    config.onChange((key) => {
      if (!key.startsWith('logger.')) return;
      this.options = readOptions(config, home);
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
    this.logger?.close();
  }

  write(record: LogRecord): void {
    const { options, last } = this;
    const { level, source, message } = record;
    if (!passes(level, options.levelOf(source))) return;
    if (!this.file && !this.isForScreen(record)) return;
    const isRepeat = last?.message === message && last.source === source && last.level === level;
    if (isRepeat && options.dropDuplicates) {
      this.repeats++;
      this.file?.flushSoon();
    } else {
      this.countRepeats();
      this.emit(record);
    }
    this.last = record;
  }

  private readonly finish = (): void => {
    this.countRepeats();
    this.file?.close();
  };

  private countRepeats(): void {
    const { last, repeats } = this;
    this.repeats = 0;
    if (last && repeats > 0)
      this.emit({ ...last, message: `repeated ${plural(repeats, 'more time')}` });
  }

  private emit(record: LogRecord): void {
    (this.logger ??= this.open()).log({ ...record });
  }

  /** On the first line: most commands log none, and winston is slow to load. */
  private open(): LineLogger {
    const outputs: Output[] = [
      (record) => {
        if (this.isForScreen(record)) process.stderr.write(`${record[LINE]}\n`);
      },
      (record) => this.file?.add(record[LINE], record.level),
      ({ time, level, source, message, [LINE]: line }) => {
        this.recent.push({ time, level, source, message, line });
        this.trimRecent();
      },
    ];
    const format = (record: LogRecord): string => this.options.formatLine(record);
    try {
      return winstonLogger(format, outputs);
    } catch (error) {
      const [reason = ''] = describeError(error).split('\n');
      warnOnStderr(`cannot load winston (${reason}), so the log does without it; reinstall Boojum`);
      return plainLogger(format, outputs);
    }
  }

  private isForScreen({ level }: LogRecord): boolean {
    return this.options.onScreen !== false && passes(level, this.options.onScreen);
  }

  private trimRecent(): void {
    while (this.recent.length > this.options.recentLines) this.recent.shift();
  }
}
