// Child processes for tests and benchmarks. None outlives the test that started it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PATIENCE_MS } from './patience.js';

const STOP_GRACE_MS = 30_000;
/** The pause between polls grows with the wait, so that a long wait leaves the processor free. */
const POLL = { leastMs: 10, mostMs: 250, shareOfWait: 0.1 };
const REPORT_CHARS = 4000;

const currentTest = new AsyncLocalStorage();
const lateCleanups = [];

/** Wraps each test. Vitest's own idea of the current test is wrong when tests run concurrently. */
export const runWithCleanups = (runTest, { onTestFinished }) =>
  currentTest.run({ onTestFinished }, runTest);

/** Ends each test file, by running the cleanups that belong to none of its tests. */
export async function runLateCleanups() {
  while (lateCleanups.length > 0) await lateCleanups.pop()({ failed: false });
}

if (!process.env.VITEST) {
  process.on('exit', () => {
    while (lateCleanups.length > 0) lateCleanups.pop()({ failed: false });
  });
  // Death by signal would skip the exit handler.
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}

/**
 * Runs `cleanup` when the current test ends, latest first. Outside a test that is when the test
 * file ends, and outside vitest when the process exits, where nothing can be awaited.
 */
export function onCleanup(cleanup) {
  const test = currentTest.getStore();
  if (test) test.onTestFinished(({ task }) => cleanup({ failed: task.result.state === 'fail' }));
  else lateCleanups.push(cleanup);
}

/** Polls `condition` and resolves to its first truthy result. `what` completes "waiting for". */
export async function until(what, condition, { timeoutMs = PATIENCE_MS } = {}) {
  const startedAt = performance.now();
  for (;;) {
    const result = await condition();
    if (result) return result;
    const waitedMs = performance.now() - startedAt;
    if (waitedMs > timeoutMs) throw new Error(`Timed out waiting for ${what}`);
    await sleep(Math.min(POLL.leastMs + waitedMs * POLL.shareOfWait, POLL.mostMs));
  }
}

class Child {
  stdout = '';
  stderr = '';
  /** `{ code, signal, stdout, stderr }`, once the process has ended. */
  result;
  /** How long it ran, once it has ended. */
  wallMs;

  #process;
  #commandLine;
  #ended;
  #changes = new EventEmitter();

  constructor(command, args, { input, env, ...options }) {
    this.#commandLine = [basename(command), ...args].join(' ');
    const startedAt = performance.now();
    this.#process = spawn(command, args, { ...options, env: { ...process.env, ...env } });
    this.pid = this.#process.pid;

    for (const stream of ['stdout', 'stderr']) {
      this.#process[stream].setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
        this.#changes.emit('change');
      });
    }
    this.#process.on('error', (error) => (this.stderr += `${error.message}\n`));
    // A child that leaves its input unread says why in its result.
    this.#process.stdin.on('error', () => {});
    if (input !== undefined) this.#process.stdin.end(input);

    this.#ended = new Promise((resolve) => {
      this.#process.on('close', (code, signal) => {
        this.wallMs = performance.now() - startedAt;
        this.result = { code, signal, stdout: this.stdout, stderr: this.stderr };
        this.#changes.emit('change');
        resolve(this.result);
      });
    });
  }

  /** The first whole line on `stream`, past or future, that contains a string or fits a RegExp. */
  waitForLine(pattern, { stream = 'stdout', timeoutMs = PATIENCE_MS } = {}) {
    const fits = (line) =>
      pattern instanceof RegExp ? pattern.test(line) : line.includes(pattern);
    const find = () => this[stream].split('\n').slice(0, -1).find(fits);
    return this.#waitFor(`"${pattern}" on ${stream}`, find, timeoutMs);
  }

  write(text) {
    this.#process.stdin.write(text);
  }

  /** The result, whatever the exit code. */
  waitForExit({ timeoutMs = PATIENCE_MS } = {}) {
    return this.#waitFor('the exit', () => this.result, timeoutMs);
  }

  /** The result. Throws unless the exit code is 0. */
  async waitForSuccess(options) {
    const result = await this.waitForExit(options);
    if (result.code !== 0) throw new Error(`Command failed\n${this.report()}`);
    return result;
  }

  /** Signals the process, kills it if it lingers, and resolves to the result. */
  async stop(signal = 'SIGTERM') {
    this.#process.kill(signal);
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), STOP_GRACE_MS);
    return this.#ended.finally(() => clearTimeout(timer));
  }

  /** The command, its state and the end of its output. */
  report() {
    const state = this.result ? `exit ${this.result.code ?? this.result.signal}` : 'running';
    const output = [this.stdout, this.stderr].map((text) => text.slice(-REPORT_CHARS).trimEnd());
    return [`$ ${this.#commandLine} (${state})`, ...output].filter(Boolean).join('\n');
  }

  async #waitFor(what, find, timeoutMs) {
    const signal = AbortSignal.timeout(timeoutMs);
    for (;;) {
      const found = find();
      if (found !== undefined) return found;
      if (this.result || signal.aborted) {
        throw new Error(`Gave up waiting for ${what}\n${this.report()}`);
      }
      await once(this.#changes, 'change', { signal }).catch(() => {});
    }
  }
}

/** Starts a process. Takes `spawn`'s options, `input` for its stdin, and `env` as additions. */
export function start(command, args = [], options = {}) {
  const child = new Child(command, args, options);
  onCleanup(({ failed }) => {
    if (failed) console.error(child.report());
    return child.stop('SIGKILL');
  });
  return child;
}

/** Runs a process to its end and resolves to `{ code, signal, stdout, stderr }`. */
export function run(command, args, { timeoutMs, ...options } = {}) {
  return start(command, args, options).waitForExit({ timeoutMs });
}
