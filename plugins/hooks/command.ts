import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { failure, hideUrls, withDeadline, type Scheduler } from 'boojum/api';
import type { HookReport } from './report.js';

const MAX_STDERR_CHARS = 500;
const GRACE_MS = 200;
const HAS_GROUPS = process.platform !== 'win32';

/** A process's arguments and environment cannot contain NUL. */
const withoutNul = (text: string): string => text.replaceAll('\0', '');

function environment({ event, message, torrent }: HookReport, home: string): NodeJS.ProcessEnv {
  return {
    ...process.env,
    BOOJUM_HOME: home,
    BOOJUM_EVENT: event,
    BOOJUM_ERROR: withoutNul(message ?? ''),
    BOOJUM_TORRENT_HASH: torrent.infoHash,
    BOOJUM_TORRENT_NAME: withoutNul(torrent.name),
    BOOJUM_TORRENT_DIR: withoutNul(torrent.dir),
    BOOJUM_TORRENT_PATH: withoutNul(torrent.path),
    BOOJUM_TORRENT_LABELS: withoutNul(torrent.labels.join(',')),
    BOOJUM_TORRENT_LENGTH: String(torrent.length),
  };
}

/** Signals the command and every process that it has started. */
function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(HAS_GROUPS ? -pid : pid, signal);
  } catch {
    // The processes have already exited.
  }
}

export async function runCommand(
  [program = '', ...args]: readonly string[],
  report: HookReport,
  { home, scheduler, signal }: { home: string; scheduler: Scheduler; signal: AbortSignal },
): Promise<void> {
  const { infoHash, path, name } = report.torrent;
  const child = spawn(program, [...args, report.event, infoHash, ...[path, name].map(withoutNul)], {
    cwd: home,
    env: environment(report, home),
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: HAS_GROUPS,
  });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-MAX_STDERR_CHARS);
  });
  // A background process of the command may keep stderr open for ever, so the wait is limited.
  const closed = new Promise((resolve) => child.once('close', resolve));
  const waitForOutput = () => withDeadline(scheduler, GRACE_MS, '', closed).catch(() => undefined);

  await once(child, 'exit', { signal }).catch(async (error: unknown) => {
    signalGroup(child, 'SIGTERM');
    await waitForOutput();
    signalGroup(child, 'SIGKILL');
    throw failure(`cannot run ${program}`, error);
  });
  if (child.exitCode === 0) return;
  await waitForOutput();
  const detail = hideUrls(stderr.trim());
  const end = child.signalCode ?? `exit code ${child.exitCode ?? ''}`;
  throw new Error(`${program} ended with ${end}${detail && `: ${detail}`}`);
}
