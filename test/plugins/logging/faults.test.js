// A log that cannot be written says so on stderr, and catches up when it can.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { LogSink, Saver } from '../../../core/api/index.ts';
import { LogHub } from '../../../core/router/log-hub.ts';
import { KiB, MiB, tempDir, writeTree } from '../../support/data.js';
import { FakeClock } from '../../support/fake-clock.js';
import { smallDisk } from '../../support/filesystems.js';
import { INSTALLED } from '../../support/installed.js';
import { needs } from '../../support/needs.js';
import { appFiles } from '../../support/packages.js';
import { onCleanup, run } from '../../support/process.js';
import { testRouter } from '../../support/router.js';

function watchStderr() {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onCleanup(() => stderr.mockRestore());
  return () => stderr.mock.calls.flat();
}

/** A service that logs each message bare to `path`. */
async function logTo(path) {
  const clock = new FakeClock();
  const home = writeTree(tempDir(), {
    'clients.config': '',
    'logger.config': `logger.format=m\nlogger.displayOnScreen=false\nlogger.logFileName=${path}`,
  });
  const router = await testRouter({ home, clock, service: true, only: ['logging'] });
  const [sink] = router.extensions.all(LogSink);
  const log = (message) => sink.write({ time: 0, level: 'CRIT', source: 'test', message });
  const lines = () => fs.readFileSync(path, 'utf8').match(/.+/g);
  return { router, clock, log, lines, said: watchStderr() };
}

test('a full disk leaves no half line or empty file, and nothing is repeated', async (context) => {
  needs(context, 'mount');
  const { dir } = smallDisk(64 * KiB);
  const [path, filler, long] = [join(dir, 'log'), join(dir, 'filler'), 'x'.repeat(9000)];
  const fill = () => expect(() => fs.writeFileSync(filler, Buffer.alloc(MiB))).toThrow('ENOSPC');
  const { clock, log, lines, said } = await logTo(path);
  fill();
  log('first');
  expect(fs.existsSync(path)).toBe(false);
  fs.rmSync(filler);
  await clock.advance(5000);
  fill();
  log(long);
  await clock.advance(60_000);
  expect(lines()).toEqual(['first']);
  fs.rmSync(filler);
  await clock.advance(5000);
  expect(lines()).toEqual(['first', long]);
  expect(said()).toEqual([`boojum: warning: cannot write ${path}: the disk is full\n`]);
});

test('a file that becomes a folder is a problem until it is put right', async () => {
  const path = join(tempDir(), 'log');
  const { router, clock, log, lines, said } = await logTo(path);
  fs.mkdirSync(path);
  log('kept');
  await clock.advance(60_000);
  expect(router.get(Saver).unsaved()).toMatchObject([{ name: 'the log' }]);
  fs.rmdirSync(path);
  await clock.advance(10_000);
  expect([lines(), router.get(Saver).unsaved()]).toEqual([['kept'], []]);
  expect(said()).toEqual([expect.stringContaining('it is a folder')]);
});

test('lines that are still unwritten at the stop are counted', async () => {
  const { router, log, said } = await logTo(tempDir());
  log('a');
  log('b');
  await router.stop();
  expect(said().at(-1)).toContain('the log has lost 2 lines');
});

test('a sink that throws is reported, once', () => {
  const said = watchStderr();
  const write = () => {
    throw new Error('it broke');
  };
  const sinks = [{ write }];
  const log = new LogHub({ watch: vi.fn(), all: () => sinks }, new FakeClock()).logger('test');
  for (let count = 0; count < 100; count++) log.error('a line');
  expect(said()).toEqual(['boojum: warning: log lines are being lost: it broke\n']);
});

test('an installation that lacks winston says so, and still logs', async () => {
  const copy = tempDir();
  for (const part of ['dist', 'config', 'package.json']) {
    const filter = (path) => !path.endsWith('dist/types');
    fs.cpSync(join(INSTALLED, part), join(copy, part), { recursive: true, filter });
  }
  fs.mkdirSync(join(copy, 'node_modules'));
  for (const name of fs.readdirSync(join(INSTALLED, '..')).filter((each) => each !== 'winston'))
    fs.symlinkSync(join(INSTALLED, '..', name), join(copy, 'node_modules', name));
  const home = writeTree(tempDir(), {
    ...appFiles("context.log.error('one'); context.log.error('two'); process.exit(0);"),
    'logger.config': 'logger.format=m',
    'net.config': 'net.allow=127.0.0.0/8,::1',
  });
  const command = [join(copy, 'dist/boojum.js'), 'start', '--home', home];
  const { stderr } = await run(process.execPath, command, { env: { NODE_PATH: undefined } });
  expect(stderr.match(/cannot load winston/g)).toHaveLength(1);
  expect(fs.readFileSync(join(home, 'logs/log-0.txt'), 'utf8')).toBe('one\ntwo\n');
});
