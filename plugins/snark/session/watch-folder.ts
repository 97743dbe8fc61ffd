import { lstat, readdir, realpath, rename, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import {
  decodeText,
  describeError,
  ifMissing,
  readFileLimited,
  type Logger,
} from '../../../core/api/index.js';
import { RequestError, type Session } from '../api/session.js';
import { parseMagnet, type Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { readMetainfo } from '../metainfo/parse.js';
import { fitName } from '../metainfo/safe-names.js';

const MAX_MAGNET_FILE_BYTES = 1024 * 1024;
/** A file that fails may be half written, so it is reported only after this many polls. */
const POLLS_BEFORE_REPORT = 5;

/** A file as we last saw it. */
interface WatchedFile {
  stamp: string;
  polls: number;
  error?: string;
}

async function readMagnets(path: string): Promise<Magnet[]> {
  const text = decodeText(await readFileLimited(path, MAX_MAGNET_FILE_BYTES));
  const magnets = text.split(/[\r\n]+/).flatMap((line) => parseMagnet(line.trim()) ?? []);
  if (magnets.length === 0) throw new Error(`${path} holds no magnet link`);
  return magnets;
}

/** Returns NAME.added, or NAME.2.added and so on if that name is taken. */
async function doneNameFor(path: string): Promise<string> {
  for (let number = 1; ; number++) {
    const tag = number === 1 ? '.added' : `.${number}.added`;
    const done = join(dirname(path), fitName(basename(path), tag, false));
    if (!(await lstat(done).catch(ifMissing))) return done;
  }
}

/** Adds the files that appear in a folder. It polls, which works on network drives too. */
export class WatchFolder {
  private watchedFiles = new Map<string, WatchedFile>();
  private polling = false;
  private loggedProblem: string | undefined;

  constructor(
    private readonly session: Pick<Session, 'add'>,
    /** Where the session keeps its own .torrent files. */
    private readonly storeDir: string,
    private readonly log: Logger,
  ) {}

  async poll(dir: string): Promise<void> {
    if (this.polling) return;
    this.polling = true;
    const seen = new Map<string, WatchedFile>();
    try {
      if ((await realpath(dir)) === (await realpath(this.storeDir)))
        throw new Error("it holds Boojum's own .torrent files; choose another snark.watchDir");
      for (const name of await readdir(dir)) {
        if (!/^[^.].*\.(torrent|magnet)$/is.test(name)) continue;
        const watched = await this.consider(dir, name);
        if (watched) seen.set(join(dir, name), watched);
      }
      this.loggedProblem = undefined;
    } catch (error) {
      const problem = `cannot read the watch folder ${dir}: ${describeError(error)}`;
      if (problem !== this.loggedProblem) this.log.error((this.loggedProblem = problem));
    } finally {
      this.watchedFiles = seen;
      this.polling = false;
    }
  }

  /** A file is read once it has stayed the same between two polls, and again if it changes. */
  private async consider(dir: string, name: string): Promise<WatchedFile | undefined> {
    const path = join(dir, name);
    const stats = await stat(path).catch(() => undefined);
    if (!stats?.isFile()) return undefined;
    const stamp = `${stats.size} ${stats.ctimeMs}`;
    const watched = this.watchedFiles.get(path);
    if (watched?.stamp !== stamp) return { stamp, polls: 0 };
    if (++watched.polls === POLLS_BEFORE_REPORT && watched.error)
      this.log.error(`the watch folder: ${watched.error}`);
    if (watched.polls > 1) return watched;
    try {
      for (const source of /\.magnet$/i.test(name)
        ? await readMagnets(path)
        : [await readMetainfo(path)])
        await this.add(source);
      await rename(path, await doneNameFor(path));
      return undefined;
    } catch (error) {
      return { ...watched, error: `${name} is left there: ${describeError(error)}` };
    }
  }

  private async add(source: Metainfo | Magnet): Promise<void> {
    await this.session.add(source).catch((error: unknown) => {
      if (!(error instanceof RequestError && error.kind === 'conflict')) throw error;
    });
  }
}
