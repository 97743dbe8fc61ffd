// Stored files hold absolute paths and ports, so they are written and opened on a machine of their
// own: namespaces in which /srv is an empty folder, and the only network is loopback.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempDir } from '../../support/data.js';
// The package is installed here, so that the time which that takes is not the task's.
import '../../support/installed.js';
import { PATIENCE_MS } from '../../support/patience.js';
import { onCleanup, start } from '../../support/process.js';

/** A wait inside the task gives up before this, and says what it was for. */
const TASK_LIMIT_MS = 2 * PATIENCE_MS;

const INSIDE = fileURLToPath(new URL('inside.js', import.meta.url));
const PREPARE = 'mount --bind "$0" /srv && hostname nas && ip link set lo up && exec "$@"';

/** Runs `write`, or one of the openings, on a release's records. Resolves to what that returns. */
export async function onOwnMachine(task, version, { timeoutMs = TASK_LIMIT_MS } = {}) {
  const result = join(tempDir(), 'result.json');
  const unshare = ['--map-root-user', '--mount', '--net', '--uts', 'sh', '-c', PREPARE, tempDir()];
  const child = start('unshare', [...unshare, process.execPath, INSIDE, task, version, result], {
    // The support code must not take that process for one of vitest's.
    env: { VITEST: undefined },
  });
  // SIGTERM lets it end the services that it has started.
  onCleanup(() => child.stop());
  await child.waitForSuccess({ timeoutMs });
  return JSON.parse(readFileSync(result));
}
