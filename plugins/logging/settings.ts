import { LOG_LEVELS, setting } from '../../core/api/index.js';
import { parseDateFormat } from './date-format.js';

const live = true;

function parseFormat(text: string): string {
  if (text.includes('m')) return text;
  throw new Error('include m, for the message, and any of d, c, t and p');
}

export const settings = {
  defaultLevel: setting.choice('logger.defaultLevel', {
    default: 'ERROR',
    of: LOG_LEVELS,
    live,
    help: 'The least severe level that is logged.',
  }),
  record: setting.choice('logger.record.*', {
    default: 'ERROR',
    of: LOG_LEVELS,
    live,
    help: 'The level for one source and its sub-sources, such as snark or tracker.',
  }),
  displayOnScreen: setting.boolean('logger.displayOnScreen', {
    default: true,
    live,
    help: 'Whether logged lines also go to standard error.',
  }),
  minimumOnScreenLevel: setting.choice('logger.minimumOnScreenLevel', {
    default: 'CRIT',
    of: LOG_LEVELS,
    live,
    help: 'The least severe level that goes to standard error.',
  }),
  format: setting.custom(
    'logger.format',
    {
      default: 'd p [c] m',
      live,
      help: 'The layout of a line: d is the date, c the source, t the thread, p the level and m the message.',
    },
    parseFormat,
  ),
  dateFormat: setting.custom(
    'logger.dateFormat',
    {
      default: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
      live,
      help: "The date, as a pattern for Java's SimpleDateFormat.",
    },
    parseDateFormat,
  ),
  logFileName: setting.text('logger.logFileName', {
    default: 'logs/log-@.txt',
    live,
    local: true,
    help: "The service's log file, relative to the home folder. @ stands for the file's number; without it, the log never rotates.",
  }),
  logFilenameOverride: setting.text('logger.logFilenameOverride', {
    default: '',
    live,
    local: true,
    help: 'Used in place of logger.logFileName.',
  }),
  logFileSize: setting.bytes('logger.logFileSize', {
    default: '10M',
    min: 1024,
    live,
    help: 'The size at which the log moves on to the next file.',
  }),
  logRotationLimit: setting.integer('logger.logRotationLimit', {
    default: 2,
    min: 0,
    max: 1000,
    live,
    help: 'The highest file number. After it, the log starts again at 0.',
  }),
  consoleBufferSize: setting.integer('logger.consoleBufferSize', {
    default: 20,
    min: 0,
    max: 100_000,
    live,
    help: 'Recent lines kept for "boojum logs" and the API.',
  }),
  logBufferSize: setting.integer('logger.logBufferSize', {
    default: 1024,
    min: 1,
    max: 1_000_000,
    live,
    help: 'Lines held before they are written to the file.',
  }),
  flushInterval: setting.integer('logger.flushInterval', {
    default: 29,
    min: 0,
    max: 3600,
    live,
    help: 'Seconds that a line may be held. CRIT is written at once.',
  }),
  dropDuplicates: setting.boolean('logger.dropDuplicates', {
    default: true,
    live,
    help: 'Whether a run of equal messages is written once, with a count.',
  }),
  dropOnOverflow: setting.boolean('logger.dropOnOverflow', {
    default: false,
    live,
    help: 'Whether lines beyond a full buffer are dropped, instead of making the router wait for the disk.',
  }),
};
