import { spawn } from 'node:child_process';
import { inspect } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { containError } from '../../../core/api/index.js';
import { describeError, LogSink, startRouter, type Router } from '../../../core/api/index.js';
import { ApiRoutes, ConsoleAddress, route } from '../../console/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { Shutdown } from '../api/index.js';
import { EXIT, interruption, routerOptions, type CommonOptions } from '../invocation.js';
import { print, printError, printNote, printWarning } from '../output.js';

const EXIT_BEFORE_KILL_MS = 200;

/**
 * A script that kills this process at a deadline. Its stdin closes when we exit, and it then exits
 * too.
 */
const KILLER = `
  const [pid, at] = process.argv.slice(1).map(Number);
  setTimeout(() => process.kill(pid, 'SIGKILL'), at - Date.now());
  process.stdin.on('close', process.exit).resume();`;

/**
 * Ends this process within `limitMs`, even if something hangs. That needs a second process: an
 * endless loop blocks our timers, and `process.exit` waits for a pending disk read or DNS look-up.
 */
function exitWithin(limitMs: number): void {
  setTimeout(() => {
    printError('not everything stopped in time; leaving without it');
    process.exit(EXIT.failure);
  }, limitMs - EXIT_BEFORE_KILL_MS);
  const args = ['-e', KILLER, String(process.pid), String(Date.now() + limitMs)];
  spawn(process.execPath, args, {
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { ...process.env, NODE_OPTIONS: '' },
  }).on('error', () => undefined);
}

const EXIT_LIMIT_MS = 4800;

/**
 * By default V8 lets garbage grow to several times the live heap, and an idle service never frees
 * it. Collecting sooner does not slow transfers, because block data is kept outside the heap.
 */
function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=40');
}

/**
 * Logs an uncaught exception and keeps running, so that a bug in one plugin does not stop every
 * torrent.
 */
function surviveExceptions(router: () => Router | undefined): void {
  process.removeAllListeners('uncaughtException').on('uncaughtException', (error: unknown) => {
    containError(error);
    const detail = error instanceof Error ? (error.stack ?? error.message) : inspect(error);
    // Remove file:// from the stack, or hideUrls would shorten its paths as it does tracker URLs.
    const line = detail.replace(/\n\s*/g, ' ').replaceAll('file://', '');
    const message = hideUrls(`an exception was not caught: ${line}`);
    const sinks = router()?.extensions.all(LogSink) ?? [];
    if (sinks.length === 0) printError(message);
    for (const sink of sinks) {
      try {
        sink.write({ time: Date.now(), level: 'CRIT', source: 'router', message });
      } catch (sinkError) {
        printError(`${message} (and it cannot be logged: ${describeError(sinkError)})`);
      }
    }
  });
}

/**
 * `boojum start` adds this route itself, because a router embedded in a program must not end the
 * process.
 */
function stopRoute(stop: () => void): ApiRoutes {
  return {
    routes: () => [
      route({
        method: 'POST',
        path: '/router/stop',
        summary: 'Stop the router, as SIGTERM does',
        status: 202,
        handle: ({ signal }) => signal.addEventListener('abort', stop),
      }),
    ],
  };
}

export async function start(options: CommonOptions): Promise<void> {
  keepHeapSmall();
  let stop = (): void => undefined;
  const stopRequested = new Promise<void>((resolve) => (stop = resolve)).then(() => {
    printNote('stopping');
    exitWithin(EXIT_LIMIT_MS);
  });
  interruption().addEventListener('abort', () => stop());
  // This timer keeps the process running even if every client app is stopped.
  setInterval(() => undefined, 2 ** 30);

  let started: Router | undefined = undefined;
  surviveExceptions(() => started);
  const router = (started = await startRouter({ ...routerOptions(options), service: true }));
  for (const { name, error } of router.plugins()) {
    if (error !== null) printWarning(`the ${name} plugin did not start: ${error}`);
  }
  router.extensions.contribute(ApiRoutes, stopRoute(stop));
  router.extensions.contribute(Shutdown, stop);
  printNote(`running on ${router.home}; press Ctrl-C to stop`);
  router.extensions.watch(ConsoleAddress, ({ url, firstLogin }) => {
    print(`console at ${url}`);
    if (firstLogin) {
      printNote(
        `password: ${firstLogin.password} (shown only now; "boojum password" sets another)`,
      );
      printNote(`or log in once with ${firstLogin.link}`);
    }
    return undefined;
  });
  await stopRequested;
  await router.stop();
}
