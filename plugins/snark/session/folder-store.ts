import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { failure, ifMissing, makeFolder, SAVE_ONCE, syncFolder } from '../../../core/api/index.js';
import { TurnsByKey, writeFileAtomic, type Saver } from '../../../core/api/index.js';
import { swarmHashes, type Metainfo } from '../metainfo/metainfo.js';
import { readMetainfo } from '../metainfo/parse.js';
import { choicesOf, type Choices, type TorrentRecord } from '../torrent/record.js';
import type { SaveOptions, TorrentStore } from '../torrent/store.js';
import { readChecksummed, writeChecksummed } from './checksummed-file.js';

/** What the folder holds for one torrent. */
export type StoredTorrent = { infoHash: string } & (
  | { state: 'valid'; record: TorrentRecord }
  | { state: 'damaged'; choices: Choices | undefined; hasMetainfo: boolean }
  | { state: 'newer' }
);

/** The names under which the Saver tracks a torrent's files. */
const resumeNameOf = (infoHash: string): string => `torrents/${infoHash}.resume`;
const metainfoNameOf = (infoHash: string): string => `torrents/${infoHash}.torrent`;

/** Stores each torrent as `HASH.torrent`, `HASH.resume`, and a copy of its Choices in `spare/`. */
export class FolderStore implements TorrentStore {
  readonly durable = true;
  /** Keeps each torrent's writes in order. */
  private readonly writes = new TurnsByKey();
  /** Files that are not written yet. They are written before the torrent's next resume file. */
  private readonly unsavedMetainfos = new Map<string, Metainfo>();
  private readonly unsavedSpares = new Set<string>();
  private hasFolders = false;

  constructor(
    private readonly dir: string,
    private readonly saver: Saver = SAVE_ONCE,
  ) {}

  async *list(): AsyncGenerator<StoredTorrent> {
    // If this fails, the first write tries again and reports it.
    await this.makeFolders().catch(() => undefined);
    const names = new Set(await readdir(this.dir).catch(ifMissing));
    const hashes = new Set(
      [...names].flatMap((name) => /^([0-9a-f]{40})\.(?:torrent|resume)$/.exec(name)?.[1] ?? []),
    );
    let count = 0;
    for (const infoHash of hashes) {
      if (++count % 500 === 0) await nextTurn();
      // A retried write from an earlier run of snark must not overwrite this run's record.
      this.saver.forget(resumeNameOf(infoHash));
      const { resume, spare } = this.pathsOf(infoHash);
      const read = readChecksummed<TorrentRecord>(resume);
      if (read.state === 'newer') {
        yield { infoHash, state: 'newer' };
      } else if (read.state === 'valid' && read.value.infoHash === infoHash) {
        yield { infoHash, state: 'valid', record: read.value };
      } else {
        const copy = readChecksummed<Choices>(spare);
        const choices = copy.state === 'valid' ? copy.value : undefined;
        yield {
          infoHash,
          state: 'damaged',
          choices,
          hasMetainfo: names.has(`${infoHash}.torrent`),
        };
      }
    }
  }

  async saveMetainfo(infoHash: string, metainfo: Metainfo): Promise<void> {
    this.unsavedMetainfos.set(infoHash, metainfo);
    await this.saver.save(metainfoNameOf(infoHash), () =>
      this.writes.inTurn(infoHash, () => this.writeMetainfo(infoHash)),
    );
  }

  async loadMetainfo(infoHash: string): Promise<Metainfo> {
    const unsaved = this.unsavedMetainfos.get(infoHash);
    if (unsaved) return unsaved;
    const path = this.pathsOf(infoHash).torrent;
    const metainfo = await readMetainfo(path);
    if (!swarmHashes(metainfo).includes(infoHash))
      throw new Error(`${path} is damaged; remove the torrent and add it again`);
    return metainfo;
  }

  async save(
    record: TorrentRecord,
    what: 'choices' | 'progress',
    { canWait = what === 'progress' }: SaveOptions = {},
  ): Promise<void> {
    const { infoHash } = record;
    const { resume, spare } = this.pathsOf(infoHash);
    const write = async (): Promise<void> => {
      if (what === 'choices') this.unsavedSpares.add(infoHash);
      await this.makeFolders();
      await this.writeMetainfo(infoHash);
      if (this.unsavedSpares.has(infoHash)) await writeChecksummed(spare, choicesOf(record));
      this.unsavedSpares.delete(infoHash);
      await writeChecksummed(resume, record);
    };
    const error = await this.saver.save(resumeNameOf(infoHash), () =>
      this.writes.inTurn(infoHash, write),
    );
    if (error) this.hasFolders = false;
    if (error && !canWait) throw error;
  }

  /** The spare is deleted last, or a crash here would bring the torrent back in the wrong folder. */
  remove(infoHash: string): Promise<void> {
    const { torrent, resume, spare } = this.pathsOf(infoHash);
    for (const name of [resumeNameOf(infoHash), metainfoNameOf(infoHash)]) this.saver.forget(name);
    return this.writes.inTurn(infoHash, async () => {
      for (const path of [resume, torrent, spare]) {
        await rm(path, { force: true, recursive: true }).catch((error: unknown) => {
          throw failure(`cannot delete ${path}`, error);
        });
      }
      this.unsavedMetainfos.delete(infoHash);
      this.unsavedSpares.delete(infoHash);
      await syncFolder(this.dir).catch(ifMissing);
    });
  }

  close(): Promise<void> {
    return this.writes.settled();
  }

  private async makeFolders(): Promise<void> {
    if (this.hasFolders) return;
    await makeFolder(join(this.dir, 'spare'), 0o700);
    this.hasFolders = true;
  }

  private async writeMetainfo(infoHash: string): Promise<void> {
    const metainfo = this.unsavedMetainfos.get(infoHash);
    if (!metainfo) return;
    await this.makeFolders();
    await writeFileAtomic(this.pathsOf(infoHash).torrent, metainfo.bytes, 0o600);
    if (this.unsavedMetainfos.get(infoHash) === metainfo) this.unsavedMetainfos.delete(infoHash);
  }

  private pathsOf(infoHash: string): Record<'torrent' | 'resume' | 'spare', string> {
    const stem = join(this.dir, infoHash);
    return {
      torrent: `${stem}.torrent`,
      resume: `${stem}.resume`,
      spare: join(this.dir, 'spare', infoHash),
    };
  }
}
