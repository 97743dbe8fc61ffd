import { open, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { failure, ifMissing, syncFolder } from '../../core/api/index.js';
import { withFile } from './copy.js';
import { COARSE_TIME_MS, statIfPresent } from './disk-file.js';

const VERSION = 1;
/** No write starts later than this after the claim was last touched. */
const RENEWAL_MS = 300;
/** And a write that has started lands within this, or else costs a full check after a crash. */
const LEASE_MS = RENEWAL_MS + 300;

export interface ClaimContent {
  /** The indexes of the files that are not ours. */
  unproven: Set<unknown>;
  /** When the claim was first made, by the filesystem's clock. An older file is not ours. */
  since: number | undefined;
}

/**
 * A hidden file beside an unfinished download. It says that the torrent's files there are ours, but
 * for the listed ones, which were there first. Without it, a file that holds only parts of pieces
 * could not be told from a stranger's.
 *
 * It is touched while we write. So after a crash, a file that is newer was changed by someone else.
 */
export class Claim {
  readonly path: string;
  /** Always the same, so that one left by a crash can be found among the user's files. */
  private readonly draft: string;
  private renewal: { at: number; done: Promise<void> } | undefined;

  constructor(dir: string, infoHash: string) {
    this.path = join(dir, `.boojum-${infoHash}.json`);
    this.draft = `${this.path}.tmp`;
  }

  /** Undefined if there is no claim that can be read. */
  async read(): Promise<ClaimContent | undefined> {
    try {
      const text = await readFile(this.path, 'utf8');
      const { version, unproven, since } = JSON.parse(text) as Record<string, unknown>;
      if (version !== VERSION || !Array.isArray(unproven)) return undefined;
      return { unproven: new Set(unproven), since: typeof since === 'number' ? since : undefined };
    } catch {
      return undefined;
    }
  }

  async write(unproven: readonly number[]): Promise<void> {
    const earlier = await this.read();
    try {
      await this.dropDraft();
      await withFile(this.draft, 'wx', async (handle) => {
        const since = earlier ? earlier.since : (await handle.stat()).mtimeMs;
        await handle.writeFile(`${JSON.stringify({ version: VERSION, unproven, since })}\n`);
        await handle.sync();
      });
      await rename(this.draft, this.path);
      await syncFolder(dirname(this.path));
    } catch (error) {
      await this.dropDraft();
      throw failure(`cannot write ${this.path}`, error);
    }
  }

  dropDraft(): Promise<void> {
    return rm(this.draft).catch(() => undefined);
  }

  /** Comes before each write. */
  renew(): Promise<void> {
    const at = performance.now();
    if (!this.renewal || at - this.renewal.at > RENEWAL_MS) {
      // A claim that is stale or gone only makes the next check longer.
      this.renewal = { at, done: this.touch().catch(() => undefined) };
    }
    return this.renewal.done;
  }

  /** The latest time at which we can have changed a file, by the filesystem's own clock. */
  async leaseEnd(): Promise<number> {
    const touchedAt = (await statIfPresent(this.path))?.mtimeMs ?? -Infinity;
    return touchedAt + (touchedAt % 1000 === 0 ? COARSE_TIME_MS : LEASE_MS);
  }

  async remove(): Promise<void> {
    await rm(this.path)
      .catch(ifMissing)
      .catch((error: unknown) => {
        throw failure(`cannot remove ${this.path}`, error);
      });
  }

  /** By a write, which a file server stamps with the same clock as the data. */
  private async touch(): Promise<void> {
    const handle = await open(this.path, 'r+');
    await handle.write('{', 0).finally(() => handle.close());
  }
}
