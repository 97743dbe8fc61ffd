// Builds the winston logger for one level, with its transports.
import { createRequire } from 'node:module';
import type Winston from 'winston';
import { LOG_LEVELS, type LogLevel, type LogRecord } from '../../core/api/index.js';
import { passes, stricter, type LogOptions } from './options.js';

/** Winston gives the most severe level the lowest number. */
const LEVELS = Object.fromEntries(LOG_LEVELS.map((level, rank) => [level, rank]));
/** The key under which winston's formats leave the finished line. */
const LINE = Symbol.for('message');

/** Keeps a formatted line, in the log file or among the recent lines. */
export type Store = (record: LogRecord, line: string) => void;

/** The part of a winston logger that is used. */
export interface LevelLogger {
  isLevelEnabled(level: LogLevel): boolean;
  log(record: LogRecord): void;
  close(): void;
}

/** Winston exports the base class of its transports, but its types do not say so. */
type WinstonModule = typeof Winston & {
  Transport: new (options: {
    log(info: LogRecord & { [LINE]: string }, done: () => void): void;
  }) => Winston.transport;
};

/** Throws if winston cannot be loaded. The load is synchronous, so it also works at exit. */
export function winstonLogger(level: LogLevel, options: LogOptions, stores: Store[]): LevelLogger {
  const winston = createRequire(import.meta.url)('winston') as WinstonModule;
  const { screenLevel, formatLine } = options;
  const transports = stores.map(
    (store) =>
      new winston.Transport({
        log(info, done) {
          store(info, info[LINE]);
          done();
        },
      }),
  );
  if (screenLevel) {
    // A transport's own level replaces the logger's, so it must not be the more verbose of the two.
    const screen = { level: stricter(level, screenLevel), stream: process.stderr, eol: '\n' };
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- winston types this subclass as an interface
    transports.unshift(new winston.transports.Stream(screen));
  }
  const format = winston.format.printf((info) => formatLine(info as unknown as LogRecord));
  return winston.createLogger({ levels: LEVELS, level, format, transports });
}

/** Stands in for winston in a damaged installation, which is when the log is needed most. */
export function fallbackLogger(level: LogLevel, options: LogOptions, stores: Store[]): LevelLogger {
  const { screenLevel, formatLine } = options;
  return {
    isLevelEnabled: (wanted) => passes(wanted, level),
    log(record) {
      const line = formatLine(record);
      if (screenLevel && passes(record.level, screenLevel)) process.stderr.write(`${line}\n`);
      for (const store of stores) store(record, line);
    },
    close: () => undefined,
  };
}
