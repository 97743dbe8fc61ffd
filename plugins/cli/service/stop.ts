import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, homeDir, isHomeLocked } from '../../../core/api/index.js';
import type { CommonOptions } from '../invocation.js';
import { printNote } from '../output.js';
import { Remote, RemoteError } from '../remote.js';

const STOP_TIMEOUT_MS = 15_000;
/**
 * How long to wait for the pid to disappear. An exited process keeps its pid until its parent reaps
 * it.
 */
const REAP_TIMEOUT_MS = 1000;
const POLL_MS = 20;

function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

async function waitWhile(
  condition: () => boolean | Promise<boolean>,
  limitMs: number,
): Promise<boolean> {
  const deadline = performance.now() + limitMs;
  while (await condition()) {
    if (performance.now() >= deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

export async function stop(options: CommonOptions): Promise<void> {
  const remote = await Remote.connect(options);
  const { pid } = remote;
  await remote.call('POST', '/router/stop').catch((cause: unknown) => {
    if (!(cause instanceof RemoteError && cause.status === 404)) throw cause;
    throw new Error(`the router is starting, or is part of another program (process ${pid})`, {
      cause,
    });
  });
  const home = homeDir(options.home);
  if (!(await waitWhile(() => processExists(pid) && isHomeLocked(home), STOP_TIMEOUT_MS))) {
    throw new Error(`the router was told to stop, but process ${pid} still holds ${home}`);
  }
  await waitWhile(() => processExists(pid), REAP_TIMEOUT_MS);
  printNote('the router has stopped');
}
