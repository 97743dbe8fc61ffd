import { LOG_LEVELS, printable } from '../../core/api/index.js';
import type { LogLevel, LogRecord, PluginContext, Settings } from '../../core/api/index.js';
import { settings } from './settings.js';

export const passes = (level: LogLevel, threshold: LogLevel): boolean =>
  LOG_LEVELS.indexOf(level) <= LOG_LEVELS.indexOf(threshold);

export const stricter = (a: LogLevel, b: LogLevel): LogLevel => (passes(a, b) ? a : b);

/** Reads logger.config. It is called once for each edit, so that logging looks up no setting. */
export function readOptions(config: Settings, { home, service }: PluginContext) {
  const defaultLevel = config.get(settings.defaultLevel);
  const levels = config.each(settings.record);
  const screenLevel =
    config.get(settings.displayOnScreen) && config.get(settings.minimumOnScreenLevel);
  const format = config.get(settings.format);
  const formatDate = config.get(settings.dateFormat);
  const fields: Record<string, (record: LogRecord) => string> = {
    d: ({ time }) => formatDate(new Date(time)),
    c: ({ source }) => source,
    // Plugins share one thread. The letter t is accepted so that I2P's formats work.
    t: () => 'main',
    p: ({ level }) => level.padEnd(5),
    m: ({ message }) => message,
  };

  /** The longest configured prefix decides: `snark.peer`, then `snark`. */
  function configuredLevel(source: string): LogLevel {
    const dot = source.lastIndexOf('.');
    return levels.get(source) ?? (dot < 0 ? defaultLevel : configuredLevel(source.slice(0, dot)));
  }

  return {
    /** A one-off command has no log file, so it logs only what the screen shows, or nothing. */
    levelOf: (source: string): LogLevel | false =>
      service
        ? configuredLevel(source)
        : screenLevel && stricter(configuredLevel(source), screenLevel),
    screenLevel,
    formatLine: (record: LogRecord): string =>
      printable(format.replace(/[dctpm]/g, (letter) => fields[letter]?.(record) ?? letter)),
    files: {
      home,
      pattern: config.get(settings.logFilenameOverride) || config.get(settings.logFileName),
      maxBytes: config.get(settings.logFileSize),
      lastNumber: config.get(settings.logRotationLimit),
    },
    recentLines: config.get(settings.consoleBufferSize),
    bufferLines: config.get(settings.logBufferSize),
    flushMs: config.get(settings.flushInterval) * 1000,
    dropDuplicates: config.get(settings.dropDuplicates),
    dropOnOverflow: config.get(settings.dropOnOverflow),
  };
}

export type LogOptions = ReturnType<typeof readOptions>;
