import { join } from 'node:path';
import { formatBytes, plural } from '../../../core/api/index.js';
import type { Activity } from '../api/status.js';
import type { ProgressOptions, PrepareOptions, StorageRequest } from '../api/storage.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { withLearnedLayers } from '../metainfo/parse.js';
import { fitName } from '../metainfo/safe-names.js';
import { OpenData, recordedPieces, recount } from './open-data.js';
import { Fault } from './fault.js';
import type { TorrentHost } from './host.js';
import { layOut, skippedFiles, withPaths } from './layout.js';
import type { Check } from './life.js';
import { assertMounted, expectNoMount, findUnmounted } from './mounts.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';
import { decodeStamps, isSameStamp } from './stamps.js';

const AUTO_RESERVE = { bytes: 512 * 1024 * 1024, share: 0.02 };

export interface DataListener {
  notice(message: string): void;
  /** A check, an allocation or a move has begun. */
  activityChanged(): void;
}

/** Places, opens, checks and closes one torrent's data. Its calls must not overlap. */
export class TorrentData {
  open: OpenData | undefined;
  activity: Activity | null = null;
  private original: Promise<Metainfo> | undefined;
  private work: AbortController | undefined;

  constructor(
    private readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly listener: DataListener,
  ) {}

  get holdsMetainfo(): boolean {
    return this.original !== undefined;
  }

  /** The metainfo as it was added. It stays in memory until `releaseMetainfo`. */
  metainfo(known?: Metainfo): Promise<Metainfo> {
    if (known) this.original = Promise.resolve(known);
    return (this.original ??= this.host.store
      .loadMetainfo(this.record.infoHash)
      .catch((error: unknown) => {
        this.releaseMetainfo();
        throw error;
      }));
  }

  /** Like `metainfo`, but keeps nothing in memory, so it can be called for thousands of torrents. */
  readMetainfo(): Promise<Metainfo> {
    return this.original ?? this.host.store.loadMetainfo(this.record.infoHash);
  }

  async laidOut(): Promise<Metainfo> {
    return this.open?.metainfo ?? layOut(await this.metainfo(), this.record);
  }

  releaseMetainfo(): void {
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
      // The layers can be fetched again, so a full home folder is no reason to stop.
      layers.unsaved = true;
      host.services.log.error(record.name, error);
    }
  }

  /** Cuts short a check or an allocation, and with `evenMoves` a move too. */
  interrupt(evenMoves = false): void {
    if (evenMoves || this.activity?.kind !== 'moving') this.work?.abort();
  }

  /** Opens the data, having hashed whatever may have changed. */
  async load(options: Check): Promise<void> {
    const { record } = this;
    if (!record.placed) return this.place();
    await this.assertDrivePresent(options);
    if (record.left > 0 || record.unchecked) await this.refitNames();
    this.open = await this.openChecked(options);
  }

  async prepare(open: OpenData): Promise<void> {
    const { record, host } = this;
    const lowSpace = record.left > 0 && host.store.durable ? await this.findLowSpace() : undefined;
    if (lowSpace) throw lowSpace;
    const options: PrepareOptions = {
      skipped: skippedFiles(record.priorities),
      edited: new Set(record.edited),
    };
    if (record.left > 0) {
      const space = await host.storage().space?.(record.location);
      options.reserveBytes = space && this.reserveOf(space);
    }
    if (record.left > 0 || open.hasLongerFile) {
      const here = { ...placementOf(record), dir: record.location };
      options.shared = await host.pathOwners.sharedFiles(record, open.metainfo, here);
    }
    const preallocate = host.disk.preallocate && record.left > 0;
    if (!preallocate) return open.storage.prepare(open.have, options);
    await this.runActivity('allocating', (work) =>
      open.storage.prepare(open.have, { ...options, ...work, preallocate }),
    );
  }

  /** If the flush fails, the pieces written since the last one are left for a check to find. */
  async close(): Promise<void> {
    const { open, record } = this;
    if (!open) return;
    try {
      await this.saveLayers();
      await open.checkpoint();
      record.writing = false;
    } catch (error) {
      recount(record, open.metainfo, recordedPieces(record, open.metainfo));
      throw error;
    } finally {
      this.open = undefined;
      await open.storage.close();
    }
  }

  /** Whether the data may differ from the record. Unless `deep`, only the top path is examined. */
  async looksChanged(deep: boolean): Promise<boolean> {
    const { record, open } = this;
    const root =
      deep || open
        ? undefined
        : await this.host.storage().probe?.(join(record.location, record.name));
    // If the data is there, its drive is mounted.
    if (root) record.locationSeen = true;
    else if (await this.findMissingDrive()) return true;
    if (open) return open.hasChanged();
    if (record.stamps === null || record.writing) return false;
    if (deep) return this.openBriefly(record, (each) => each.hasChanged());
    if (root === undefined || record.left === record.wanted) return false;
    // A single file is compared with its stamp. A folder is only tested for existence.
    return (
      !root ||
      (record.fileCount === 1 &&
        record.length === root.size &&
        !isSameStamp(root, decodeStamps(record.stamps)[0]))
    );
  }

  async isStillMissing(): Promise<boolean> {
    const { record } = this;
    if (await this.findMissingDrive()) return true;
    if (!record.placed) {
      const { incompleteDir } = this.host.disk;
      return Boolean(
        incompleteDir && (await findUnmounted(record, incompleteDir, this.host.storage())),
      );
    }
    const root = await this.host.storage().probe?.(join(record.location, record.name));
    if (root === null && record.left < record.wanted && !record.moveTo) return true;
    const check = async (open: OpenData): Promise<boolean> =>
      open.findMissing(await open.storage.stat()) !== undefined;
    return !record.moveTo && this.openBriefly(record, check);
  }

  /** Returns a Fault if the free space is below the reserve, raised by the fraction `margin`. */
  async findLowSpace(margin = 0): Promise<Fault | undefined> {
    const { host, record } = this;
    const space = await host.storage().space?.(record.location);
    if (!space) return undefined;
    const reserve = this.reserveOf(space);
    if (space.free >= reserve + Math.min(record.left, margin * reserve) && space.free > 0)
      return undefined;
    return new Fault(
      'low-space',
      `the disk is nearly full: ${formatBytes(space.free)} of free space is left in ${record.location}`,
    );
  }

  /** Opens the data at a placement without checking it, calls `look`, and closes it again. */
  async openBriefly<R>(at: Placement, look: (open: OpenData) => Promise<R>): Promise<R> {
    const open = await this.openAt(at);
    return look(open).finally(() => open.storage.close());
  }

  async storageRequest(at: Placement): Promise<StorageRequest> {
    return {
      metainfo: layOut(await this.metainfo(), at),
      dir: at.location,
      notice: (message) => this.listener.notice(message),
      assertMounted: () => assertMounted(this.record, at.location, this.host.storage()),
    };
  }

  /** Adapts the names to what the filesystem allows. `search` also looks for other spellings. */
  async fitNames(at: Placement, search = false): Promise<Placement> {
    const provider = this.host.storage();
    const request = await this.storageRequest(at);
    const locate = async (signal?: AbortSignal) => provider.locate?.(request, { search, signal });
    const paths = await (search
      ? this.runActivity('checking', ({ signal }) => locate(signal))
      : locate());
    const isSame = !paths || request.metainfo.files.every(({ path }, at) => path === paths[at]);
    return isSame ? placementOf(at) : withPaths(await this.metainfo(), at, paths);
  }

  async runActivity<R>(
    kind: Activity['kind'],
    run: (work: ProgressOptions & { signal: AbortSignal }) => Promise<R>,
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

  /** Returns a Fault if the data's drive or folder has gone. */
  async findMissingDrive(): Promise<Fault | undefined> {
    const { record } = this;
    const provider = this.host.storage();
    const folder = record.placed ? record.location : record.dir;
    const unmounted = await findUnmounted(record, folder, provider);
    if (unmounted && !(await this.isIntactAnyway())) return unmounted;
    const found = await provider.probe?.(folder);
    if (found && record.placed) record.locationSeen = true;
    if (found !== null || !record.locationSeen) return undefined;
    return new Fault('missing', `${folder} is missing; its drive may not be mounted`);
  }

  /** Chooses the folder and a name that no other torrent has, unless they hold the same data. */
  private async place(): Promise<void> {
    const { record, host } = this;
    const provider = host.storage();
    await assertMounted(record, record.dir, provider);
    const { name } = await this.metainfo();
    const { dir, paths } = record;
    let attempt = 1;
    for (; ; attempt++) {
      const wanted = attempt === 1 ? name : fitName(name, ` (${attempt})`, record.fileCount === 1);
      await host.pathOwners.assertAllowed(dir, wanted);
      let at = await this.fitNames({ dir, location: dir, name: wanted, paths }, attempt === 1);
      const isThere = await provider.probe?.(join(dir, at.name));
      const location = (isThere === null ? host.disk.incompleteDir : null) ?? dir;
      if (location !== dir) {
        await assertMounted(record, location, provider);
        at = await this.fitNames({ ...at, location });
      }
      for (const folder of new Set([dir, location]))
        await host.pathOwners.assertAllowed(folder, at.name);
      Object.assign(record, at, { have: '', stamps: null, edited: [] });
      const shared = await host.pathOwners.sharedFiles(record, await this.laidOut(), record);
      const open = await this.openChecked({ everything: true, acceptLoss: 'all' });
      if (location === dir ? open.holdsWhole(shared) : shared.size === 0) {
        this.open = open;
        break;
      }
      await open.storage.close();
    }
    if (attempt > 1)
      this.listener.notice(`another torrent has the name ${name}, so this one is ${record.name}`);
    record.placed = true;
    await this.findMissingDrive();
    await host.store.save(record, 'choices', { canWait: true });
  }

  /** Adapts the names of files that are not yet created, since the filesystem may have changed. */
  private async refitNames(): Promise<void> {
    const { record, host } = this;
    const at = await this.fitNames(record, record.unchecked);
    if (at.name === record.name && at.paths === record.paths) return;
    await host.pathOwners.assertAllowed(at.location, at.name);
    if (at.name !== record.name) {
      const shared = await host.pathOwners.sharedFiles(
        record,
        layOut(await this.metainfo(), at),
        at,
      );
      if (shared.size > 0)
        throw new Error(`another torrent has ${join(at.location, at.name)}; rename this one`);
    }
    Object.assign(record, at);
    await host.store.save(record, 'choices', { canWait: true });
  }

  private async openChecked({ everything, acceptLoss }: Check): Promise<OpenData> {
    const { record } = this;
    const open = await this.openAt(record);
    const { storage, metainfo } = open;
    const lacksLayers = (): boolean => metainfo.format === 'v2' && !metainfo.layers?.complete;
    try {
      const lost = await open.reconcile({
        // Complete files yield their own piece layers. The others are hashed once theirs arrive.
        everything: everything || (record.lacksLayers ?? false) !== lacksLayers(),
        acceptLoss:
          acceptLoss === 'all' || (acceptLoss === 'some' && (await storage.stat()).some(Boolean)),
        check: (options) =>
          this.runActivity('checking', (work) =>
            this.host.checks.run(work.signal, () => storage.check({ ...options, ...work })),
          ),
      });
      record.unchecked = undefined;
      await this.saveLayers();
      record.lacksLayers = lacksLayers() || undefined;
      if (lost > 0 && !record.lacksLayers)
        this.listener.notice(`${plural(lost, 'piece')} changed on disk, and will be fetched again`);
      return open;
    } catch (error) {
      await storage.close();
      throw error;
    }
  }

  /** Whether the data is unchanged although its drive is not mounted. If so, the user put it there. */
  private async isIntactAnyway(): Promise<boolean> {
    const { record } = this;
    const provider = this.host.storage();
    if (!record.placed || record.left === record.wanted || record.moveTo) return false;
    const root = await provider.probe?.(join(record.location, record.name)).catch(() => null);
    if (!root || (await this.openBriefly(record, (open) => open.hasChanged()))) return false;
    expectNoMount(record, record.location);
    return true;
  }

  private async assertDrivePresent({ acceptLoss }: Check): Promise<void> {
    const { record } = this;
    // If no data can be lost, the folder may be created again, but not on a bare mount point.
    if (acceptLoss !== 'none' && record.left === record.wanted) record.locationSeen = false;
    const fault = await this.findMissingDrive();
    if (fault) throw fault;
  }

  private reserveOf(space: { total: number }): number {
    const share = space.total * AUTO_RESERVE.share;
    return this.host.disk.minFreeSpace ?? Math.min(AUTO_RESERVE.bytes, share);
  }

  private async openAt(at: Placement): Promise<OpenData> {
    const request = await this.storageRequest(at);
    return new OpenData(this.record, request.metainfo, await this.host.storage().open(request));
  }
}
