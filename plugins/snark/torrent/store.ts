import type { Metainfo } from '../metainfo/metainfo.js';
import type { TorrentRecord } from './record.js';

export interface SaveOptions {
  /** Do not reject if the write fails, since it is retried. This is the default for progress. */
  canWait?: boolean;
}

/** Where torrents are kept between runs. The service retries each write that fails. */
export interface TorrentStore {
  /** Whether the torrents are kept after this run. */
  readonly durable: boolean;
  saveMetainfo(infoHash: string, metainfo: Metainfo): Promise<void>;
  loadMetainfo(infoHash: string): Promise<Metainfo>;
  /** With `choices`, the spare copy of the record's Choices is written too. */
  save(record: TorrentRecord, what: 'choices' | 'progress', options?: SaveOptions): Promise<void>;
  remove(infoHash: string): Promise<void>;
  /** Waits for the writes in progress. */
  close?(): Promise<void>;
}

/** Keeps nothing on disk. A one-off command uses it, since it does not own the home folder. */
export class MemoryStore implements TorrentStore {
  readonly durable = false;
  private readonly metainfos = new Map<string, Metainfo>();

  saveMetainfo(infoHash: string, metainfo: Metainfo): Promise<void> {
    this.metainfos.set(infoHash, metainfo);
    return Promise.resolve();
  }

  loadMetainfo(infoHash: string): Promise<Metainfo> {
    const metainfo = this.metainfos.get(infoHash);
    return metainfo ? Promise.resolve(metainfo) : Promise.reject(new Error('it has been removed'));
  }

  save(): Promise<void> {
    return Promise.resolve();
  }

  remove(infoHash: string): Promise<void> {
    this.metainfos.delete(infoHash);
    return Promise.resolve();
  }
}
