import { open, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { failure, ifMissing, syncFolder } from '../../core/api/index.js';
import { withFile } from './copy.js';
import { COARSE_TIME_MS, statIfPresent } from './disk-file.js';

const VERSION = 1;
/** A write starts at most this long after the marker was last touched. */
const TOUCH_INTERVAL_MS = 300;
/** A write should end this soon after a touch. A later one costs a full check after a crash. */
const WRITE_WINDOW_MS = TOUCH_INTERVAL_MS + 300;

export interface MarkerContent {
  /** The indexes of the files that were there before the download. */
  unproven: Set<unknown>;
  /** When the marker was created, by the filesystem's clock. An older file is not ours. */
  since: number | undefined;
}

/**
 * A hidden file beside an unfinished download. It records that we wrote the torrent's files there,
 * except for those that it lists. Without it, a file of ours that has no complete piece yet could
 * not be told from someone else's file.
 *
 * We touch the marker while we write. So after a crash, a newer file was changed by someone else.
 */
export class DownloadMarker {
  readonly path: string;
  /** The name is fixed, so that a temporary file left by a crash can be found again. */
  private readonly tempPath: string;
  private renewal: { at: number; done: Promise<void> } | undefined;

  constructor(dir: string, infoHash: string) {
    this.path = join(dir, `.boojum-${infoHash}.json`);
    this.tempPath = `${this.path}.tmp`;
  }

  /** Undefined if the marker is absent or unreadable. */
  async read(): Promise<MarkerContent | undefined> {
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
      await this.removeTemp();
      await withFile(this.tempPath, 'wx', async (handle) => {
        const since = earlier ? earlier.since : (await handle.stat()).mtimeMs;
        await handle.writeFile(`${JSON.stringify({ version: VERSION, unproven, since })}\n`);
        await handle.sync();
      });
      await rename(this.tempPath, this.path);
      await syncFolder(dirname(this.path));
    } catch (error) {
      await this.removeTemp();
      throw failure(`cannot write ${this.path}`, error);
    }
  }

  removeTemp(): Promise<void> {
    return rm(this.tempPath).catch(() => undefined);
  }

  /** Call this before each write to the torrent's files. */
  renew(): Promise<void> {
    const at = performance.now();
    if (!this.renewal || at - this.renewal.at > TOUCH_INTERVAL_MS) {
      // A marker that is stale or gone only makes the next check longer.
      this.renewal = { at, done: this.touch().catch(() => undefined) };
    }
    return this.renewal.done;
  }

  /** The latest time at which we can have changed a file, by the filesystem's own clock. */
  async latestWriteTime(): Promise<number> {
    const touchedAt = (await statIfPresent(this.path))?.mtimeMs ?? -Infinity;
    return touchedAt + (touchedAt % 1000 === 0 ? COARSE_TIME_MS : WRITE_WINDOW_MS);
  }

  async remove(): Promise<void> {
    await rm(this.path)
      .catch(ifMissing)
      .catch((error: unknown) => {
        throw failure(`cannot remove ${this.path}`, error);
      });
  }

  /** Writes a byte, so that a file server stamps the marker by the same clock as the data. */
  private async touch(): Promise<void> {
    const handle = await open(this.path, 'r+');
    await handle.write('{', 0).finally(() => handle.close());
  }
}
