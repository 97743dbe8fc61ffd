import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { failure, hideUrls, withDeadline, type Scheduler } from 'boojum/api';
import type { Report } from './report.js';

const KEPT_CHARS = 500;
const GRACE_MS = 200;
const HAS_GROUPS = process.platform !== 'win32';

/** A process can be given any text but a NUL. */
const passable = (text: string): string => text.replaceAll('\0', '');

function environment({ event, message, torrent }: Report, home: string): NodeJS.ProcessEnv {
  return {
    ...process.env,
    BOOJUM_HOME: home,
    BOOJUM_EVENT: event,
    BOOJUM_ERROR: passable(message ?? ''),
    BOOJUM_TORRENT_HASH: torrent.infoHash,
    BOOJUM_TORRENT_NAME: passable(torrent.name),
    BOOJUM_TORRENT_DIR: passable(torrent.dir),
    BOOJUM_TORRENT_PATH: passable(torrent.path),
    BOOJUM_TORRENT_LABELS: passable(torrent.labels.join(',')),
    BOOJUM_TORRENT_LENGTH: String(torrent.length),
  };
}

/** Reaches what the command has started, too. */
function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(HAS_GROUPS ? -pid : pid, signal);
  } catch {
    // They have all gone.
  }
}

export async function runCommand(
  [program = '', ...args]: readonly string[],
  report: Report,
  { home, scheduler, signal }: { home: string; scheduler: Scheduler; signal: AbortSignal },
): Promise<void> {
  const { infoHash, path, name } = report.torrent;
  const child = spawn(program, [...args, report.event, infoHash, ...[path, name].map(passable)], {
    cwd: home,
    env: environment(report, home),
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: HAS_GROUPS,
  });
  let complaint = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    complaint = (complaint + text).slice(-KEPT_CHARS);
  });
  // Something that it left running may hold its output open for good.
  const closed = new Promise((resolve) => child.once('close', resolve));
  const linger = () => withDeadline(scheduler, GRACE_MS, '', closed).catch(() => undefined);

  await once(child, 'exit', { signal }).catch(async (error: unknown) => {
    signalGroup(child, 'SIGTERM');
    await linger();
    signalGroup(child, 'SIGKILL');
    throw failure(`cannot run ${program}`, error);
  });
  if (child.exitCode === 0) return;
  await linger();
  const said = hideUrls(complaint.trim());
  const end = child.signalCode ?? `exit code ${child.exitCode ?? ''}`;
  throw new Error(`${program} ended with ${end}${said && `: ${said}`}`);
}
