import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { LogSink, Settings } from '../../../core/api/index.ts';
import { parseDateFormat } from '../../../plugins/logging/date-format.ts';
import { runBoojum } from '../../support/boojum.js';
import { listTree, tempDir, writeTree } from '../../support/data.js';
import { FakeClock } from '../../support/fake-clock.js';
import { appFiles } from '../../support/packages.js';
import { onCleanup } from '../../support/process.js';
import { pluginFiles, testRouter } from '../../support/router.js';

const TALKER = `bind(service('core.Lifecycle')).toDynamicValue((container) => ({
  start() {
    const log = container.get(service('core.Logger'));
    for (const each of [log, log.child('loud').child('deep')]) {
      for (const level of ['crit', 'error', 'warn', 'info', 'debug']) each[level]('says \\x1b[2J\\n');
    }
  },
}))`;

/** The `LEVEL [source]` of each line that reaches the screen. */
async function screenWith(config) {
  const home = writeTree(tempDir(), { ...pluginFiles('talker', TALKER), 'logger.config': config });
  const { stderr } = await runBoojum(['peers', 'absent.torrent'], { home });
  expect(fs.existsSync(join(home, 'logs'))).toBe(false);
  return [...stderr.matchAll(/^\d{4}-\S+ (\w+) +\[(.*)\] says \\u001b\[2J\\u000a$/gm)].map(
    ([, level, source]) => `${level} ${source}`,
  );
}

test('by default only CRIT reaches the screen, with its controls spelled out', async () => {
  expect(await screenWith('')).toEqual(['CRIT talker', 'CRIT talker.loud.deep']);
});

test('the longest configured prefix sets the level', async () => {
  const config =
    'logger.defaultLevel=crit\nlogger.record.talker.loud=DEBUG\nlogger.minimumOnScreenLevel=INFO';
  expect(await screenWith(config)).toEqual([
    'CRIT talker',
    ...['CRIT', 'ERROR', 'WARN', 'INFO'].map((level) => `${level} talker.loud.deep`),
  ]);
});

test("the screen's level lets through nothing that the source's level stops", async () => {
  const config = 'logger.defaultLevel=CRIT\nlogger.minimumOnScreenLevel=DEBUG';
  expect(await screenWith(config)).toEqual(['CRIT talker', 'CRIT talker.loud.deep']);
});

test('the screen can be switched off', async () => {
  expect(await screenWith('logger.displayOnScreen=false')).toEqual([]);
});

/** The service's log on a fake clock. Lines are bare messages, unless the config says otherwise. */
async function serviceLog(config, home = tempDir()) {
  const clock = new FakeClock();
  const own = `logger.format=m\nlogger.displayOnScreen=false\n${config}`;
  writeTree(home, { 'clients.config': '', 'logger.config': own });
  const router = await testRouter({ home, service: true, only: ['logging'], clock });
  const [sink] = router.extensions.all(LogSink);
  const log = (message, level = 'ERROR') =>
    sink.write({ time: clock.wallTime(), level, source: 'a.b', message });
  const lines = (file = 'logs/log-0.txt') =>
    fs.existsSync(join(home, file))
      ? fs.readFileSync(join(home, file), 'utf8').split('\n').slice(0, -1)
      : [];
  return { home, clock, router, log, lines };
}

const numbered = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => String(from + n).padStart(9, '0'));

test('lines wait for the flush interval, a full buffer or a CRIT', async () => {
  const { clock, log, lines } = await serviceLog('logger.logBufferSize=3');
  log('a');
  await clock.advance(28_999);
  expect(lines()).toEqual([]);
  await clock.advance(1);
  expect(lines()).toEqual(['a']);
  for (const message of 'bcde') log(message);
  expect(lines()).toEqual([...'abcd']);
  log('f', 'CRIT');
  expect(lines()).toEqual([...'abcdef']);
});

test('a burst loses no line across files, and no file passes its size', async () => {
  const { home, router, log, lines } = await serviceLog('logger.logFileSize=100K');
  numbered(25_000).forEach((message) => log(message));
  await router.stop();
  const files = listTree(join(home, 'logs')).map((name) => lines(`logs/${name}`));
  expect(files.map((each) => each.length)).toEqual([10_240, 10_240, 4520]);
  expect(files.flat()).toEqual(numbered(25_000));
});

test('the files form a ring, which the next run takes up where it was left', async () => {
  const config = 'logger.logFileSize=1K\nlogger.logRotationLimit=1\nlogger.logFileName=l/@.log';
  const first = await serviceLog(config);
  numbered(310).forEach((message) => first.log(message));
  await first.router.stop();
  const { home, router, log, lines } = await serviceLog(config, first.home);
  log(numbered(1, 310)[0]);
  await router.stop();
  expect(listTree(join(home, 'l'))).toEqual(['0.log', '1.log']);
  expect([lines('l/0.log'), lines('l/1.log')]).toEqual([numbered(102, 204), numbered(5, 306)]);
});

test('dropOnOverflow drops what a burst brings beyond the buffer, and counts it', async () => {
  const { clock, log, lines } = await serviceLog(
    'logger.dropOnOverflow=true\nlogger.logBufferSize=2',
  );
  for (const message of 'abcde') log(message);
  await clock.advance(1);
  expect(lines()).toEqual(['a', 'b', '3 lines dropped, because the buffer was full']);
});

test.each([
  ['', ['a', 'repeated 2 more times', 'b', 'repeated 1 more time']],
  ['logger.dropDuplicates=false', [...'aaabb']],
])('equal messages in a row, with "%s"', async (config, expected) => {
  const { clock, log, lines } = await serviceLog(config);
  for (const message of 'aaabb') log(message);
  await clock.advance(29_000);
  expect(lines()).toEqual(expected);
});

test('levels, the format and the file change while it runs', async () => {
  const { router, log, lines } = await serviceLog('');
  log('before');
  log('unheard', 'DEBUG');
  for (const [key, value] of Object.entries({
    'record.a': 'debug',
    format: 'd|p|t|c: m',
    dateFormat: 'HH:mm',
    logFilenameOverride: 'one.log',
  })) {
    await router.get(Settings).save(`logger.${key}`, value);
  }
  log('after', 'DEBUG');
  await router.stop();
  expect([lines(), lines('one.log')]).toEqual([['before'], ['12:00|DEBUG|main|a.b: after']]);
});

test('sources with different levels share the file, in order, also after an edit', async () => {
  const { router, log, lines } = await serviceLog('logger.record.loud=DEBUG');
  const [sink] = router.extensions.all(LogSink);
  const debug = (message) => sink.write({ time: 0, level: 'DEBUG', source: 'loud', message });
  log('a');
  debug('b');
  log('unheard', 'DEBUG');
  debug('b');
  log('c');
  log('c');
  await router.get(Settings).save('logger.record.loud', 'ERROR');
  debug('unheard');
  log('c');
  await router.stop();
  const again = 'repeated 1 more time';
  expect(lines()).toEqual(['a', 'b', again, 'c', again, again]);
});

test('lines are kept while the file cannot be written, and that is said once', async () => {
  const { home, clock, log, lines } = await serviceLog('', writeTree(tempDir(), { logs: '' }));
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onCleanup(() => stderr.mockRestore());
  log('a', 'CRIT');
  log('b', 'CRIT');
  await clock.advance(60_000);
  fs.rmSync(join(home, 'logs'));
  await clock.advance(5000);
  expect(lines()).toEqual(['a', 'b']);
  expect(stderr.mock.calls).toEqual([[expect.stringContaining('cannot write')]]);
});

test('no line is lost when the process exits in the middle of a burst', async () => {
  const burst = `for (let n = 0; n < 3000; n++) context.log.error(String(n).padStart(9, '0')); process.exit(3);`;
  const home = writeTree(tempDir(), { ...appFiles(burst), 'logger.config': 'logger.format=m' });
  expect((await runBoojum(['start'], { home })).code).toBe(3);
  expect(fs.readFileSync(join(home, 'logs/log-0.txt'), 'utf8')).toBe(
    `${numbered(3000).join('\n')}\n`,
  );
});

test.each([
  ["yyyy.MM.dd G 'at' HH:mm:ss z", '2001.07.04 AD at 12:08:56 PDT'],
  ["EEE, MMM d, ''yy", "Wed, Jul 4, '01"],
  ["hh 'o''clock' a, zzzz", "12 o'clock PM, Pacific Daylight Time"],
  ['K:mm a k', '0:08 PM 12'],
  ['yyyyy.MMMMM.dd EEEE', '02001.July.04 Wednesday'],
  ['yyMMddHHmmssZ', '010704120856-0700'],
  ['HH:mm:ss.SSSXXX X D F W', '12:08:56.235-07:00 -07 185 1 1'],
  ["YYYY-'W'ww-u", '2001-W27-3'],
])('the date format %s', (pattern, expected) => {
  vi.stubEnv('TZ', 'America/Los_Angeles');
  onCleanup(() => vi.unstubAllEnvs());
  expect(parseDateFormat(pattern)(new Date('2001-07-04T19:08:56.235Z'))).toBe(expected);
});

test('a date format with a stray letter or quote is refused', () => {
  expect(() => parseDateFormat('yyyy-MM-ddTHH')).toThrow('T is no SimpleDateFormat letter');
  expect(() => parseDateFormat("HH 'h")).toThrow("close the ' quote");
});
