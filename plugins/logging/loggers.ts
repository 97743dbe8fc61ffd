// The two ways in which a record is formatted and handed to the outputs.
import { createRequire } from 'node:module';
import type Winston from 'winston';
import { LOG_LEVELS, type LogRecord } from '../../core/api/index.js';

const RANKS = Object.fromEntries(LOG_LEVELS.map((level, rank) => [level, rank]));
/** Where winston's formats leave the finished line. */
export const LINE = Symbol.for('message');

type Formatted = LogRecord & { [LINE]: string };
type Format = (record: LogRecord) => string;
export type Output = (record: Formatted) => void;

/** The part of a winston logger that is used. */
export interface LineLogger {
  log(record: LogRecord): void;
  close(): void;
}

/** Winston exports it, but its types do not say so. */
type TransportClass = new (options: {
  log(record: Formatted, done: () => void): void;
}) => Winston.transport;

/** Throws if winston cannot be loaded. */
export function winstonLogger(format: Format, outputs: readonly Output[]): LineLogger {
  const winston = createRequire(import.meta.url)('winston') as typeof Winston & {
    Transport: TransportClass;
  };
  return winston.createLogger({
    levels: RANKS,
    level: 'DEBUG',
    format: winston.format.printf((info) => format(info as unknown as LogRecord)),
    transports: outputs.map(
      (output) =>
        new winston.Transport({
          log(record, done) {
            output(record);
            done();
          },
        }),
    ),
  });
}

/** For a damaged installation, which is when the log is needed most. */
export function plainLogger(format: Format, outputs: readonly Output[]): LineLogger {
  return {
    log(record) {
      const formatted = { ...record, [LINE]: format(record) };
      for (const output of outputs) output(formatted);
    },
    close: () => undefined,
  };
}
