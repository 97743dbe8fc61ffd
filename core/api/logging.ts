import { extensionPoint, service } from './tokens.js';

/** From the most severe to the most verbose. */
export const LOG_LEVELS = ['CRIT', 'ERROR', 'WARN', 'INFO', 'DEBUG'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogRecord {
  /** Milliseconds since 1970. */
  time: number;
  level: LogLevel;
  /** The logger's dotted name, which starts with the plugin's name: `snark.peer`. */
  source: string;
  message: string;
}

export interface LogSink {
  write(record: LogRecord): void;
}
export const LogSink = extensionPoint<LogSink>('core.LogSink');

/** If an `error` is given, its description is appended to the message. */
export interface Logger {
  crit(message: string, error?: unknown): void;
  error(message: string, error?: unknown): void;
  warn(message: string, error?: unknown): void;
  info(message: string): void;
  debug(message: string): void;
  child(name: string): Logger;
}
export const Logger = service<Logger>('core.Logger');
