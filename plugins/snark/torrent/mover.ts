import { basename, join } from 'node:path';
import { errorCode, plural } from '../../../core/api/index.js';
import { RequestError } from '../api/session.js';
import type { OpenData } from './open-data.js';
import { isAbort } from './fault.js';
import type { TorrentHost } from './host.js';
import type { TorrentData } from './torrent-data.js';
import { layOut } from './layout.js';
import { assertMounted, findUnmounted } from './mounts.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';

/** Moves and deletes one torrent's data, which must be closed meanwhile. */
export class Mover {
  constructor(
    private readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly data: TorrentData,
    private readonly listener: { notice(message: string): void },
  ) {}

  /** The target is saved first, so that after a crash the next start can finish the move. */
  async move(wanted: Placement): Promise<void> {
    const { record, host } = this;
    const unmounted = await findUnmounted(record, wanted.location, host.storage());
    if (unmounted) throw unmounted;
    const to = await this.data.fitNames(wanted);
    await this.assertFree(to);
    if (record.moveTo) await this.moveFiles(record.moveTo, record);
    record.moveTo = to;
    try {
      await host.store.save(record, 'choices');
      await this.moveFiles(record, to);
    } catch (error) {
      if (isAbort(error) || errorCode(error) === 'MOVE_UNFINISHED') throw error;
      const driveGone =
        (await findUnmounted(record, to.location, host.storage())) ??
        (await findUnmounted(record, record.location, host.storage()));
      record.moveTo = null;
      await host.store.save(record, 'choices');
      throw driveGone ?? error;
    }
    await this.savePlacement(to);
  }

  /** Makes the torrent use the data at another place. Files at the old place stay there. */
  async useDataAt(to: Placement): Promise<void> {
    await this.assertFree(to);
    this.record.unchecked = true;
    await this.savePlacement(to);
  }

  /** Completes a move that was cut short. */
  async finishMove(to: Placement): Promise<void> {
    await assertMounted(this.record, to.location, this.host.storage());
    await this.moveFiles(this.record, to);
    const missing = await this.data.openBriefly(to, async (open) =>
      open.findMissing(await open.storage.stat()),
    );
    if (missing) throw missing;
    await this.savePlacement(to);
  }

  /** Refuses while the data's drive is not mounted, since the data would be left behind unnoticed. */
  async assertDeletable(): Promise<void> {
    const { record, host } = this;
    if (!record.placed || record.lacking === record.length) return;
    const unmounted = await findUnmounted(record, record.location, host.storage());
    if (!unmounted) return;
    const way = 'mount it, or remove the torrent without its data';
    throw new RequestError('unavailable', `${unmounted.message}; ${way}`);
  }

  async delete(): Promise<void> {
    const { record } = this;
    if (!record.placed) return;
    for (const at of record.moveTo ? [record, record.moveTo] : [record]) {
      await this.data.openBriefly(at, async (open) => {
        const shared = await this.sharedAt(at, open);
        const changed = await open.changedByOthers();
        const have = await open.provenPieces();
        await open.storage.delete({ have, shared: new Set([...shared, ...changed]) });
        this.reportKept(open, changed, 'someone else has changed');
        this.reportKept(open, shared, 'another torrent has');
      });
    }
  }

  /** Refuses a name that the torrent's filesystem does not allow. */
  async assertNameAllowed(name: string): Promise<void> {
    const request = await this.data.storageRequest(this.record);
    const files = request.metainfo.files.slice(0, 1).map((file) => ({ ...file, path: name }));
    const trial = { ...request, metainfo: { ...request.metainfo, files } };
    const [fitted = name] = (await this.host.storage().locate?.(trial, { search: false })) ?? [];
    if (fitted === name) return;
    throw new RequestError('invalid', `this disk does not take "${name}"; it takes "${fitted}"`);
  }

  private reportKept({ metainfo }: OpenData, indexes: ReadonlySet<number>, why: string): void {
    const [first] = indexes;
    if (first === undefined) return;
    const example = basename(metainfo.files[first]?.path ?? '');
    const files = plural(indexes.size, 'file');
    this.listener.notice(`left in place ${files} that ${why}, such as ${example}`);
  }

  private sharedAt(at: Placement, { metainfo }: OpenData): Promise<Set<number>> {
    return this.host.pathOwners.sharedFiles(this.record, metainfo, {
      ...placementOf(at),
      dir: at.location,
    });
  }

  private async assertFree(to: Placement): Promise<void> {
    const { record, host, data } = this;
    await host.pathOwners.assertAllowed(to.location, to.name);
    const laidOut = layOut(await data.metainfo(), to);
    const shared = await host.pathOwners.sharedFiles(record, laidOut, to);
    if (shared.size === 0) return;
    // Complete files may be shared. The move compares them, and both torrents then use one copy.
    const states = await data.openBriefly(to, ({ storage }) => storage.stat());
    if (record.lacking === 0 && [...shared].every((index) => states[index])) return;
    throw new RequestError(
      'conflict',
      `another torrent has files in ${join(to.location, to.name)}`,
    );
  }

  private async moveFiles(from: Placement, to: Placement): Promise<void> {
    const { data } = this;
    const before = await data.openBriefly(from, async (open) => {
      const { storage } = open;
      const states = await storage.stat();
      const have = await open.provenPieces();
      const shared = await this.sharedAt(from, open);
      const target = await data.storageRequest(to);
      await data.runActivity('moving', (work) => storage.move(target, { have, shared, ...work }));
      this.reportKept(open, shared, 'another torrent has');
      return states;
    });
    // If this fails the files are merely checked again, so the move still succeeds.
    await data.openBriefly(to, (open) => open.followMove(before)).catch(() => undefined);
  }

  private async savePlacement(to: Placement): Promise<void> {
    Object.assign(this.record, placementOf(to), { moveTo: null, locationSeen: false });
    await this.data.findMissingDrive();
    await findUnmounted(this.record, to.dir, this.host.storage());
    await this.host.store.save(this.record, 'choices');
  }
}
