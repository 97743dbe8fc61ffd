import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, installDir, makeFolder, type Settings } from '../../../core/api/index.js';
import { RequestError, type AddOptions } from '../api/session.js';
import { isMetainfo, type Magnet } from '../metainfo/magnet.js';
import { swarmHashes, type Metainfo } from '../metainfo/metainfo.js';
import type { TorrentRecord } from '../torrent/record.js';
import { adopt } from './adoption.js';
import { FolderStore } from './folder-store.js';
import { recordFor } from './new-records.js';
import { Preferences } from './preferences.js';
import { readChecksummed } from './checksummed-file.js';
import { PathOwners } from './path-owners.js';

/** Saves the torrent for the service's next start. The caller holds the home folder's lock. */
type Save = () => Promise<void>;

/** The saved torrents, for use without a session. Reading is safe while the service runs. */
export class SavedTorrents {
  private readonly hashes = new Set<string>();
  private readonly torrents: { record: TorrentRecord }[] = [];
  private readonly unsaved = new Map<string, Metainfo>();
  private readonly store: FolderStore;
  private readonly pathOwners: PathOwners;
  private lastRank = 0;

  private constructor(
    private readonly dir: string,
    home: string,
    private readonly preferences: Preferences,
  ) {
    this.store = new FolderStore(dir);
    this.pathOwners = new PathOwners({
      reserved: [home, installDir()],
      records: () => this.torrents,
      loadMetainfo: async (hash) => this.unsaved.get(hash) ?? this.store.loadMetainfo(hash),
      now: () => performance.now(),
    });
  }

  static async open(home: string, config: Settings): Promise<SavedTorrents> {
    const preferences = new Preferences(config, true);
    preferences.read(new Date());
    const saved = new SavedTorrents(join(home, 'torrents'), home, preferences);
    for (const name of (await readdir(saved.dir).catch(ifMissing)) ?? []) {
      const [, infoHash] = /^([0-9a-f]{40})\.resume$/.exec(name) ?? [];
      if (!infoHash) continue;
      // A file that is damaged, or from a newer version, must not be overwritten either.
      saved.hashes.add(infoHash);
      const read = readChecksummed<TorrentRecord>(join(saved.dir, name));
      if (read.state === 'valid') saved.keep(read.value);
    }
    return saved;
  }

  /** The value of snark.network. */
  get network(): string {
    return this.preferences.network;
  }

  has(source: Metainfo | Magnet): boolean {
    return swarmHashes(source).some((hash) => this.hashes.has(hash));
  }

  /** Makes a session's checks on a new torrent, and lists it once `finish` has succeeded. */
  async add(
    source: Metainfo | Magnet,
    options: AddOptions,
    finish: (save: Save) => Promise<void>,
  ): Promise<void> {
    const record = recordFor(source, options, this.preferences, Date.now());
    const { infoHash } = record;
    if (this.has(source))
      throw new RequestError('conflict', `${record.name} has been added already`);
    record.rank = Math.floor(this.lastRank) + 1;
    await adopt(record, source, options.adopted ?? {}, this.pathOwners);
    await this.pathOwners.assertAllowed(record.dir);
    await finish(() => this.save(record, source));
    this.keep(record);
    if (!isMetainfo(source)) return;
    // After a dry run, later torrents must still be compared with this one.
    if (!existsSync(join(this.dir, `${infoHash}.torrent`))) this.unsaved.set(infoHash, source);
  }

  private keep(record: TorrentRecord): void {
    const { infoHash, infoHashV2 = null } = record;
    for (const hash of swarmHashes({ infoHash, infoHashV2 })) this.hashes.add(hash);
    this.torrents.push({ record });
    this.lastRank = Math.max(this.lastRank, record.rank);
  }

  private async save(record: TorrentRecord, source: Metainfo | Magnet): Promise<void> {
    await makeFolder(join(this.dir, 'spare'), 0o700);
    try {
      if (isMetainfo(source)) await this.store.saveMetainfo(record.infoHash, source);
      await this.store.save(record, 'choices');
    } catch (error) {
      await this.store.remove(record.infoHash).catch(() => undefined);
      throw error;
    }
  }
}
