import { describeError, failure } from '../../../core/api/index.js';
import type { PeerAddress } from '../api/address.js';
import type { Bitfield } from '../api/bitfield.js';
import { RequestError, type ReadOptions, type Torrent } from '../api/session.js';
import type { TorrentEvent } from '../api/session.js';
import type { FilePriority, FileStatus, PeerStatus, PieceStatus } from '../api/status.js';
import type { TorrentDetails, TorrentOptions, TorrentStatus, Why } from '../api/status.js';
import type { TorrentCounts } from '../api/status.js';
import type { SourceStatus } from '../api/swarm.js';
import { formatMagnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { withLearnedLayers, withTrackers } from '../metainfo/parse.js';
import { MANUAL } from '../swarm/peer-book.js';
import { recordedPieces, recount } from './content.js';
import { describeCounts, describeFiles, describePeers, describeTorrent } from './describe.js';
import { Fault } from './fault.js';
import type { TorrentHost } from './host.js';
import { ORDINARY_LOAD } from './keeper.js';
import { encodePriorities, priorityOf, renamed, skippedFiles } from './layout.js';
import { expectNoMount } from './mounts.js';
import { assertReaches } from '../api/networks.js';
import { readFile } from './read-file.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';
import { Runner, type Happening, type RunnerListener } from './runner.js';
import { Upkeep } from './upkeep.js';
import { validDir, validOptions, validPeers, validTrackers } from './validate.js';
import { explain } from './why.js';

/** The list that a torrent is in. */
export interface TorrentList {
  emit(event: TorrentEvent): void;
  admits(torrent: SnarkTorrent): boolean;
  positionOf(torrent: SnarkTorrent): number;
  /** Changes its rank. */
  reorder(torrent: SnarkTorrent, position: number): void;
  markBusy(torrent: SnarkTorrent): void;
  /** Makes it findable under the hashes that its record has now. */
  index(torrent: SnarkTorrent): void;
  drop(torrent: SnarkTorrent): void;
  background(work: Promise<void>): void;
}

function refuseIfFault(error: unknown): never {
  throw error instanceof Fault ? new RequestError('unavailable', error.message) : error;
}

/** What can be asked of one torrent. Its Runner does the rest. */
export class SnarkTorrent implements Torrent, RunnerListener {
  readonly runner: Runner;
  readonly upkeep: Upkeep;

  constructor(
    readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly list: TorrentList,
  ) {
    this.runner = new Runner(record, host, this);
    this.upkeep = new Upkeep(this.runner);
  }

  get infoHash(): string {
    return this.record.infoHash;
  }

  get name(): string {
    return this.record.name;
  }

  get trackers(): string[][] {
    return this.record.trackers;
  }

  emit(event: Happening): void {
    this.list.emit({ ...event, torrent: this });
  }

  admits(): boolean {
    return this.list.admits(this);
  }

  busy(): void {
    this.upkeep.touch(this.host.services.scheduler.now());
    this.list.markBusy(this);
  }

  gainedHash(): void {
    this.list.index(this);
  }

  background(work: Promise<void>): void {
    this.list.background(work);
  }

  status(): TorrentStatus {
    return describeTorrent(this.runner, this.list.positionOf(this));
  }

  counts(): TorrentCounts {
    return describeCounts(this.runner);
  }

  peers(): PeerStatus[] {
    return describePeers(this.runner);
  }

  sources(): SourceStatus[] {
    return this.runner.swarm.discovery?.status() ?? [];
  }

  why(): Why {
    return explain(this.runner);
  }

  async details(): Promise<TorrentDetails> {
    const { infoHash, name, trackers, magnet, fileCount } = this.record;
    const { otherHash, infoHashV2 = null } = this.record;
    this.assertPresent();
    const metainfo = fileCount > 0 ? await this.runner.keeper.glance() : undefined;
    const webSeeds = [...new Set([...(metainfo?.webSeeds ?? []), ...(magnet?.webSeeds ?? [])])];
    return {
      trackers,
      webSeeds,
      infoHashV2,
      magnet: formatMagnet({
        infoHash: infoHashV2?.startsWith(infoHash) ? (otherHash ?? null) : infoHash,
        infoHashV2,
        name: name === infoHash ? null : name,
        trackers: trackers.flat(),
        webSeeds,
      }),
      comment: metainfo?.comment ?? null,
      createdBy: metainfo?.createdBy ?? null,
      createdAt: metainfo?.creationDate?.getTime() ?? null,
      pieceLength: metainfo?.geometry.pieceBytes ?? 0,
      pieceCount: metainfo?.geometry.pieceCount ?? 0,
    };
  }

  async files(): Promise<FileStatus[]> {
    if (this.record.fileCount === 0) return [];
    const have = this.have(await this.metainfo());
    return describeFiles(await this.runner.keeper.laidOut(), have, this.record.priorities);
  }

  async pieces(): Promise<PieceStatus> {
    if (this.record.fileCount === 0)
      return { count: 0, have: new Uint8Array(), availability: new Uint8Array() };
    const { size, bytes } = this.have(await this.metainfo());
    const availability =
      this.runner.swarm.coordinator?.transfer?.map.copies() ?? new Uint8Array(size);
    return { count: size, have: bytes.slice(), availability };
  }

  async export(): Promise<Buffer> {
    const stored = await this.metainfo();
    const metainfo = stored.layers?.unsaved ? withLearnedLayers(stored) : stored;
    const { trackers } = this.record;
    const isSame = JSON.stringify(metainfo.trackers) === JSON.stringify(trackers);
    return (isSame ? metainfo : withTrackers(metainfo, trackers)).bytes;
  }

  async *read(file: number, options: ReadOptions = {}): AsyncGenerator<Buffer> {
    await this.metainfo();
    yield* readFile(this.runner, file, options);
  }

  async pause(): Promise<void> {
    const { runner } = this;
    await this.choose({ paused: true, goalReached: null }, () => {
      if (runner.fault?.kind === 'low-space') runner.fault = undefined;
      runner.dueLoad = undefined;
      runner.keeper.interrupt();
      void runner.change();
    });
    await this.unlessBusy();
  }

  async resume(): Promise<void> {
    const { runner, record } = this;
    const pastGoals = record.pastGoals || record.goalReached !== null;
    await this.choose(
      { paused: false, goalReached: null, pastGoals, lastUploadAt: this.host.uptimeMs() },
      () => {
        // Only a user who has been told that files are missing can mean to do without them.
        const acceptLoss = runner.fault?.kind === 'missing' ? 'some' : 'none';
        if (!runner.running) runner.dueLoad ??= { everything: false, acceptLoss };
        runner.fault = undefined;
        void runner.change();
      },
    );
  }

  async recheck(): Promise<void> {
    const { runner } = this;
    await this.metainfo();
    const options = {
      everything: true,
      acceptLoss: runner.fault?.kind === 'missing' ? 'all' : 'some',
    } as const;
    runner.fault = undefined;
    runner.dueLoad = options;
    runner.keeper.interrupt();
    runner.showState();
    runner.attempt(() => runner.reload(options));
  }

  async move(dir: string, { data = true } = {}): Promise<void> {
    const { record } = this;
    const to = validDir(dir);
    await this.host.assertAllowed(to);
    await this.relocate(() => {
      // This is how the user says that the drive will not come back.
      if (to === record.dir && this.runner.fault?.mountPoint) expectNoMount(record, to);
      // An unfinished download stays in the folder for those, and goes there when it is done.
      const stays =
        data && record.location !== record.dir && record.phase !== 'finished' && !this.runner.fault;
      return Promise.resolve({
        ...placementOf(record),
        dir: to,
        location: stays ? record.location : to,
      });
    }, data);
  }

  async rename(name: string, path?: string): Promise<void> {
    await this.metainfo();
    await this.relocate(async () => {
      const { keeper, mover } = this.runner;
      const to = renamed(await keeper.laidOut(), placementOf(this.record), name, path);
      await mover.assertTakesName(name);
      return to;
    });
  }

  async remove({ data = false } = {}): Promise<void> {
    const { runner, record } = this;
    if (data) await runner.mover.assertDeletable();
    this.assertPresent();
    runner.ended = true;
    // A move that has begun is finished, or the data would be left in two places.
    runner.keeper.interrupt();
    try {
      await runner.change(async () => {
        await runner.unload().catch(() => undefined);
        if (data) await runner.mover.delete();
        await this.host.store.remove(record.infoHash);
      });
    } catch (error) {
      runner.ended = false;
      runner.attempt(() =>
        runner.fail(new Error(`it could not be removed: ${describeError(error)}`)),
      );
      throw error;
    }
    await runner.settled();
    this.list.drop(this);
    this.emit({ type: 'removed' });
  }

  async configure(changes: Partial<TorrentOptions>): Promise<void> {
    const { runner, record } = this;
    const hasNewGoal = [changes.seedRatio, changes.seedMinutes, changes.seedIdleMinutes].some(
      (goal) => goal !== undefined,
    );
    await this.choose(
      { ...validOptions(record, changes), pastGoals: record.pastGoals && !hasNewGoal },
      () => {
        if (runner.swarm.lanes) this.host.applyLimits(runner.swarm.lanes, record);
        runner.swarm.coordinator?.restate();
      },
    );
  }

  async setPriority(files: readonly number[], priority: FilePriority): Promise<void> {
    const { runner, record } = this;
    const metainfo = await this.metainfo();
    const all = metainfo.files.map((_, index) => priorityOf(record.priorities, index));
    for (const index of files) {
      if (all[index] === undefined)
        throw new RequestError('not-found', `the torrent has no file ${index}`);
      all[index] = priority;
    }
    await this.choose({ priorities: encodePriorities(all) }, () => {
      if (!runner.keeper.content) recount(record, metainfo, this.have(metainfo));
      runner.attempt(async () => {
        const { content } = runner.keeper;
        // The storage first, so that a file which is skipped now is not created meanwhile.
        if (runner.swarm.coordinator)
          await content?.storage.skip?.(skippedFiles(record.priorities));
        if (content) content.touched = true;
        content?.recount();
        if (record.left > 0 && runner.swarm.coordinator) await runner.beginWriting();
        runner.awake = true;
        runner.steer();
      });
    });
    await this.unlessBusy();
  }

  async setTrackers(tiers: readonly (readonly string[])[]): Promise<void> {
    const { swarm } = this.runner;
    await this.choose({ trackers: validTrackers(tiers) }, () => {
      // After the farewell, so that a tracker which stays hears `stopped` before `started`.
      this.runner.attempt(async () => {
        await swarm.endSearch();
        if (this.record.private) swarm.dropPeers();
      });
    });
    await this.unlessBusy();
  }

  async setQueuePosition(position: number): Promise<void> {
    if (!(position >= 0))
      throw new RequestError('invalid', `the position is ${position}; give a number from 0`);
    await this.choose({}, () => this.list.reorder(this, Math.floor(position)));
  }

  async addPeers(peers: readonly PeerAddress[]): Promise<void> {
    assertReaches(this.record.network, peers);
    await this.choose({ peers: validPeers(this.record.peers, peers) }, () =>
      this.runner.swarm.addNamed(peers, MANUAL),
    );
  }

  reannounce(): void {
    this.runner.swarm.discovery?.refresh();
  }

  /** Stops it for having seeded enough. */
  async reachGoal(goalReached: string): Promise<void> {
    await this.choose({ paused: true, goalReached }, () => void this.runner.change());
  }

  private assertPresent(): void {
    if (this.runner.ended)
      throw new RequestError('not-found', `${this.name} is no longer in the session`);
  }

  private async choose(changes: Partial<TorrentRecord>, apply: () => void): Promise<void> {
    this.assertPresent();
    Object.assign(this.record, changes);
    apply();
    this.runner.showState();
    this.emit({ type: 'changed' });
    await this.runner.save('choices').catch((error: unknown) => {
      throw failure('the change is in force, but a restart will undo it until it is saved', error);
    });
  }

  /** Waits for a change to take effect, unless it stands behind work that can take hours. */
  private async unlessBusy(): Promise<void> {
    const { runner } = this;
    if (runner.state !== 'checking' && runner.keeper.activity?.kind !== 'moving')
      await runner.settled();
  }

  private async relocate(plan: () => Promise<Placement>, withData = true): Promise<void> {
    const { runner, record } = this;
    this.assertPresent();
    await runner.change(async () => {
      this.assertPresent();
      // Only a check can tell which files are the torrent's to move.
      if (!record.placed && !runner.fault) await runner.load((runner.dueLoad ??= ORDINARY_LOAD));
      const to = await plan();
      if (record.placed) await runner.move(to, withData).catch(refuseIfFault);
      else await this.choose(to, () => undefined);
      if (runner.fault ?? !withData) runner.dueLoad = ORDINARY_LOAD;
      runner.fault = undefined;
    });
  }

  private have(metainfo: Metainfo): Bitfield {
    return this.runner.keeper.content?.have ?? recordedPieces(this.record, metainfo);
  }

  private async metainfo(): Promise<Metainfo> {
    this.assertPresent();
    if (this.record.fileCount === 0)
      throw new RequestError('conflict', `${this.name} does not have its metadata yet`);
    this.busy();
    return this.runner.keeper.metainfo();
  }
}
