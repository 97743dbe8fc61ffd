import { readdir, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { failure } from '../../../core/api/index.js';

const holds = (outer: string, inner: string): boolean =>
  join(inner, sep).startsWith(join(outer, sep));

/**
 * Rejects if a torrent of `root` would include anything at or below one of the `secrets` paths.
 * Links are followed, as they are when the torrent is made.
 */
export async function assertNoSecrets(
  root: string,
  secrets: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const barred = await Promise.all(secrets.map((path) => realpath(path).catch(() => path)));
  const seen = new Set<string>();

  async function visit(path: string): Promise<void> {
    signal.throwIfAborted();
    const real = await realpath(path).catch((error: unknown) => {
      throw failure(`cannot read ${path}`, error);
    });
    const secret = barred.find((each) => holds(each, real) || holds(real, each));
    if (secret !== undefined) {
      throw new Error(`${path} would share ${secret}, which holds secrets; choose other data`);
    }
    if (seen.has(real) || !(await stat(real)).isDirectory()) return;
    seen.add(real);
    const entries = await readdir(real, { withFileTypes: true }).catch((error: unknown) => {
      throw failure(`cannot read ${path}`, error);
    });
    for (const entry of entries) if (!entry.isFile()) await visit(join(path, entry.name));
  }

  await visit(root);
}
