import { constants } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { errorCode } from '../../core/api/index.js';

export type Access = 'read' | 'write' | 'create';

export const FLAGS: Record<Access, number> = {
  read: constants.O_RDONLY,
  write: constants.O_RDWR | constants.O_NOFOLLOW,
  // O_EXCL, because a file that has appeared since we looked belongs to someone else.
  create: constants.O_RDWR | constants.O_CREAT | constants.O_EXCL,
};

interface OpenFile {
  owner: object;
  handle: Promise<FileHandle>;
  users: number;
}

/** The open files of all torrents, up to a limit. The one unused for longest is closed first. */
export class FilePool {
  /** Keyed by access, owner and path. The least recently used entry comes first. */
  private readonly entries = new Map<string, OpenFile>();
  /** Owners share no handle, since one of them may replace the file that a path names. */
  private readonly ownerIds = new WeakMap<object, number>();
  private lastOwnerId = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly limit: number) {}

  async use<R>(
    owner: object,
    path: string,
    access: Access,
    work: (handle: FileHandle) => Promise<R>,
  ): Promise<R> {
    if (!this.ownerIds.has(owner)) this.ownerIds.set(owner, ++this.lastOwnerId);
    const file = `${this.ownerIds.get(owner) ?? 0} ${path}`;
    let key: string;
    let entry: OpenFile | undefined;
    for (;;) {
      // A handle that can write can also read.
      key =
        access !== 'read' || this.entries.has(`write ${file}`) ? `write ${file}` : `read ${file}`;
      entry = this.entries.get(key) ?? this.open(owner, path, access);
      if (entry) break;
      await new Promise<void>((wake) => this.waiting.push(wake));
    }
    this.entries.delete(key);
    this.entries.set(key, entry);
    entry.users++;
    let handle: FileHandle | undefined;
    try {
      handle = await entry.handle;
      return await work(handle);
    } finally {
      entry.users--;
      if (!handle && this.entries.get(key) === entry) this.entries.delete(key);
      this.waiting.shift()?.();
    }
  }

  /** The owner must have nothing in progress. */
  async release(owner: object): Promise<void> {
    const owned = [...this.entries].filter(
      ([, entry]) => entry.owner === owner && entry.users === 0,
    );
    await Promise.all(owned.map(([key]) => this.close(key)));
  }

  /** Returns undefined if the pool is full and every file in it is in use. */
  private open(owner: object, path: string, access: Access): OpenFile | undefined {
    const room = this.entries.size < this.limit ? Promise.resolve() : this.closeOneIdle();
    return room && { owner, users: 0, handle: room.then(() => this.openOrEvict(path, access)) };
  }

  /** If the process is out of descriptors, closes an idle file and tries again. */
  private async openOrEvict(path: string, access: Access): Promise<FileHandle> {
    try {
      return await open(path, FLAGS[access], 0o666);
    } catch (error) {
      const room = errorCode(error) === 'EMFILE' ? this.closeOneIdle() : undefined;
      if (!room) throw error;
      await room;
      return this.openOrEvict(path, access);
    }
  }

  private closeOneIdle(): Promise<void> | undefined {
    for (const [key, { users }] of this.entries) if (users === 0) return this.close(key);
    return undefined;
  }

  private async close(key: string): Promise<void> {
    const entry = this.entries.get(key);
    this.entries.delete(key);
    // A write that failed late is reported by the flush, which opens the file again.
    await entry?.handle.then((handle) => handle.close()).catch(() => undefined);
  }
}
