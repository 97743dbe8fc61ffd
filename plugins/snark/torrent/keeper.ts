import { join } from 'node:path';
import { formatBytes, plural } from '../../../core/api/index.js';
import { RequestError } from '../api/session.js';
import type { Activity } from '../api/status.js';
import type { LongWork, StorageRequest } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { withLearnedLayers } from '../metainfo/parse.js';
import { fitName } from '../metainfo/safe-names.js';
import { Content, recordedPieces, recount } from './content.js';
import { Fault } from './fault.js';
import type { TorrentHost } from './host.js';
import { layOut, skippedFiles } from './layout.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';
import { decodeStamps, isSameStamp } from './stamps.js';

const AUTO_RESERVE = { bytes: 512 * 1024 * 1024, share: 0.02 };

export interface LoadOptions {
  everything: boolean;
  /** `some` still waits if every file has gone, which is more likely a drive than a deletion. */
  acceptLoss: 'none' | 'some' | 'all';
}

export const ORDINARY_LOAD: LoadOptions = { everything: false, acceptLoss: 'none' };

export interface KeeperListener {
  notice(message: string): void;
  /** Long work has begun or ended. */
  activityChanged(): void;
}

/** Looks after one torrent's data: opens, checks, records, moves and deletes it. One call at a time. */
export class Keeper {
  content: Content | undefined;
  activity: Activity | null = null;
  private original: Promise<Metainfo> | undefined;
  private work: AbortController | undefined;

  constructor(
    private readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly listener: KeeperListener,
  ) {}

  get holdsMetainfo(): boolean {
    return this.original !== undefined;
  }

  /** As it was added. It is kept until `forget`. */
  metainfo(known?: Metainfo): Promise<Metainfo> {
    if (known) this.original = Promise.resolve(known);
    return (this.original ??= this.host.store
      .loadMetainfo(this.record.infoHash)
      .catch((error: unknown) => {
        this.forget();
        throw error;
      }));
  }

  /** The same, and not kept: a list of thousands can ask it of each. */
  glance(): Promise<Metainfo> {
    return this.original ?? this.host.store.loadMetainfo(this.record.infoHash);
  }

  async laidOut(): Promise<Metainfo> {
    return this.content?.metainfo ?? layOut(await this.metainfo(), this.record);
  }

  forget(): void {
    this.original = undefined;
  }

  /** Writes the piece layers that have been learned into the stored .torrent. */
  async saveLayers(): Promise<void> {
    const { record, host } = this;
    const metainfo = await this.original;
    const layers = metainfo?.layers;
    if (!layers?.unsaved || !metainfo) return;
    layers.unsaved = false;
    try {
      await host.store.saveMetainfo(
        record.infoHash,
        await this.metainfo(withLearnedLayers(metainfo)),
      );
    } catch (error) {
      // They can be had again, so a full home folder is no reason to stop.
      layers.unsaved = true;
      host.services.log.error(record.name, error);
    }
  }

  /** Cuts short a check or an allocation, and with `evenMoves` a move too. */
  interrupt(evenMoves = false): void {
    if (evenMoves || this.activity?.kind !== 'moving') this.work?.abort();
  }

  /** Opens the data, having hashed whatever may have changed. */
  async load(options: LoadOptions): Promise<void> {
    const { record } = this;
    if (!record.placed) return this.place();
    await this.assertDrivePresent(options);
    this.content = await this.openChecked(options);
  }

  async prepare(content: Content): Promise<void> {
    const { record, host } = this;
    const options = { skipped: skippedFiles(record.priorities), edited: new Set(record.edited) };
    const preallocate = host.disk.preallocate && record.left > 0;
    if (!preallocate) return content.storage.prepare(content.have, options);
    await this.busy('allocating', (work) =>
      content.storage.prepare(content.have, { ...options, ...work, preallocate }),
    );
  }

  /** If the flush fails, the pieces written since the last one are left for a check to find. */
  async close(): Promise<void> {
    const { content, record } = this;
    if (!content) return;
    try {
      await this.saveLayers();
      await content.checkpoint();
      record.writing = false;
    } catch (error) {
      recount(record, content.metainfo, recordedPieces(record, content.metainfo));
      throw error;
    } finally {
      this.content = undefined;
      await content.storage.close();
    }
  }

  /** Whether the data may no longer be as recorded. Unless `deep`, it looks at one path alone. */
  async looksChanged(deep: boolean): Promise<boolean> {
    const { record, content } = this;
    const root =
      deep || content
        ? undefined
        : await this.host.storage().probe?.(join(record.location, record.name));
    // Where the data is, its drive is too.
    if (root) record.locationSeen = true;
    else if (await this.isDriveGone()) return true;
    if (content) return content.hasChanged();
    if (record.stamps === null || record.writing) return false;
    if (deep) return this.peek(record, (each) => each.hasChanged());
    if (root === undefined || record.left === record.wanted) return false;
    // A lone file can be told by its stamp; a folder, only by being there.
    return (
      !root ||
      (record.fileCount === 1 &&
        record.length === root.size &&
        !isSameStamp(root, decodeStamps(record.stamps)[0]))
    );
  }

  async isStillMissing(): Promise<boolean> {
    if (await this.isDriveGone()) return true;
    const { record } = this;
    const root = await this.host.storage().probe?.(join(record.location, record.name));
    if (root === null && record.left < record.wanted && !record.moveTo) return true;
    const check = async (content: Content): Promise<boolean> =>
      content.findMissing(await content.storage.stat()) !== undefined;
    return !record.moveTo && this.peek(record, check);
  }

  /** A Fault while the disk has less free than its reserve, and `margin` times that more. */
  async findShortage(margin = 0): Promise<Fault | undefined> {
    const { host, record } = this;
    const space = await host.storage().space?.(record.location);
    if (!space) return undefined;
    const reserve =
      host.disk.minFreeSpace ?? Math.min(AUTO_RESERVE.bytes, space.total * AUTO_RESERVE.share);
    if (space.free >= reserve + Math.min(record.left, margin * reserve) && space.free > 0)
      return undefined;
    return new Fault(
      'low-space',
      `the disk is nearly full: ${formatBytes(space.free)} of free space is left in ${record.location}`,
    );
  }

  /** The data must be closed. The intent is saved first, so that a crash leaves a move to finish. */
  async move(to: Placement): Promise<void> {
    const { record, host } = this;
    await this.assertFree(to);
    if (record.moveTo) await this.carry(record.moveTo, record);
    record.moveTo = to;
    try {
      await host.store.save(record, 'choices');
      await this.carry(record, to);
    } catch (error) {
      if (error instanceof Error && error.name === 'AbortError') {
        throw new RequestError(
          'unavailable',
          'the move was interrupted, and goes on at the next start',
        );
      }
      record.moveTo = null;
      await host.store.save(record, 'choices');
      throw error;
    }
    await this.arrive(to);
  }

  /** The data must be closed. Whatever is at the old place stays there. */
  async lookIn(to: Placement): Promise<void> {
    await this.assertFree(to);
    this.record.unchecked = true;
    await this.arrive(to);
  }

  /** Completes a move that a crash or a stop cut short. */
  async finishMove(to: Placement): Promise<void> {
    await this.carry(this.record, to);
    const missing = await this.peek(to, async (content) =>
      content.findMissing(await content.storage.stat()),
    );
    if (missing) throw missing;
    await this.arrive(to);
  }

  /** The data must be closed. */
  async delete(): Promise<void> {
    const { record, host } = this;
    if (!record.placed) return;
    for (const at of record.moveTo ? [record, record.moveTo] : [record]) {
      await this.peek(at, async (content) => {
        await content.storage.delete({
          have: await content.vouching(),
          shared: await host.sharedFiles(record, content.metainfo, { ...at, dir: at.location }),
        });
      });
    }
  }

  /** Chooses the folder and a name that no other torrent has, unless they hold the same data. */
  private async place(): Promise<void> {
    const { record, host } = this;
    const { name } = await this.metainfo();
    for (let attempt = 1; ; attempt++) {
      record.name = attempt === 1 ? name : fitName(name, ` (${attempt})`, record.fileCount === 1);
      await host.assertAllowed(record.dir, record.name);
      const isThere = await host.storage().probe?.(join(record.dir, record.name));
      record.location = (isThere === null ? host.disk.incompleteDir : null) ?? record.dir;
      await host.assertAllowed(record.location, record.name);
      const shared = await host.sharedFiles(record, await this.laidOut(), record);
      Object.assign(record, { have: '', stamps: null });
      const content = await this.openChecked({ everything: true, acceptLoss: 'all' });
      if (record.location === record.dir ? content.holdsWhole(shared) : shared.size === 0) {
        this.content = content;
        break;
      }
      await content.storage.close();
    }
    if (record.name !== name)
      this.listener.notice(`another torrent has the name ${name}, so this one is ${record.name}`);
    record.placed = true;
    await this.isDriveGone();
    await host.store.save(record, 'choices', { canWait: true });
  }

  private async openChecked({ everything, acceptLoss }: LoadOptions): Promise<Content> {
    const { record } = this;
    const content = await this.open(record);
    const { storage, metainfo } = content;
    const lacksLayers = (): boolean => metainfo.format === 'v2' && !metainfo.layers?.complete;
    try {
      const lost = await content.reconcile({
        // Whole files give their own piece layers, and the others can be judged once theirs have come.
        everything: everything || (record.lacksLayers ?? false) !== lacksLayers(),
        acceptLoss:
          acceptLoss === 'all' || (acceptLoss === 'some' && (await storage.stat()).some(Boolean)),
        check: (options) =>
          this.busy('checking', (work) =>
            this.host.withCheckSlot(work.signal, () => storage.check({ ...options, ...work })),
          ),
      });
      record.unchecked = undefined;
      await this.saveLayers();
      record.lacksLayers = lacksLayers() || undefined;
      if (lost > 0 && !record.lacksLayers)
        this.listener.notice(`${plural(lost, 'piece')} changed on disk, and will be fetched again`);
      return content;
    } catch (error) {
      await storage.close();
      throw error;
    }
  }

  private async isDriveGone(): Promise<boolean> {
    const { record } = this;
    const found = await this.host.storage().probe?.(record.location);
    if (found) record.locationSeen = true;
    return found === null && record.locationSeen;
  }

  private async assertDrivePresent({ acceptLoss }: LoadOptions): Promise<void> {
    const { record } = this;
    if (!(await this.isDriveGone())) return;
    // With nothing to lose, the user may have the folder made again.
    if (acceptLoss !== 'none' && record.left === record.wanted) record.locationSeen = false;
    else throw new Fault('missing', `${record.location} is missing; its drive may not be mounted`);
  }

  private async assertFree(to: Placement): Promise<void> {
    const { record, host } = this;
    await host.assertAllowed(to.location, to.name);
    const shared = await host.sharedFiles(record, layOut(await this.metainfo(), to), to);
    if (shared.size === 0) return;
    // Files that are whole at both places are compared as they move, and then serve both torrents.
    const states = await this.peek(to, ({ storage }) => storage.stat());
    if (record.lacking === 0 && [...shared].every((index) => states[index])) return;
    throw new RequestError(
      'conflict',
      `another torrent has files in ${join(to.location, to.name)}`,
    );
  }

  private carry(from: Placement, to: Placement): Promise<void> {
    return this.peek(from, async (content) => {
      const { storage, metainfo } = content;
      const have = await content.vouching();
      const shared = await this.host.sharedFiles(this.record, metainfo, {
        ...from,
        dir: from.location,
      });
      const target = await this.request(to);
      await this.busy('moving', (work) => storage.move(target, { have, shared, ...work }));
    });
  }

  private async arrive(to: Placement): Promise<void> {
    Object.assign(this.record, placementOf(to), { moveTo: null, locationSeen: false });
    await this.isDriveGone();
    await this.host.store.save(this.record, 'choices');
  }

  private async request(at: Placement): Promise<StorageRequest> {
    const metainfo = layOut(await this.metainfo(), at);
    return { metainfo, dir: at.location, notice: (message) => this.listener.notice(message) };
  }

  private async open(at: Placement): Promise<Content> {
    const request = await this.request(at);
    return new Content(this.record, request.metainfo, await this.host.storage().open(request));
  }

  private async peek<R>(at: Placement, look: (content: Content) => Promise<R>): Promise<R> {
    const content = await this.open(at);
    return look(content).finally(() => content.storage.close());
  }

  private async busy<R>(
    kind: Activity['kind'],
    run: (work: LongWork & { signal: AbortSignal }) => Promise<R>,
  ): Promise<R> {
    const activity = (this.activity = { kind, progress: 0 });
    const { signal } = (this.work = new AbortController());
    this.listener.activityChanged();
    try {
      return await run({ signal, onProgress: (fraction) => (activity.progress = fraction) });
    } finally {
      this.activity = null;
      this.work = undefined;
    }
  }
}
