import { describeError, failure } from '../../../core/api/index.js';
import type { PeerAddress } from '../api/address.js';
import type { Bitfield } from '../api/bitfield.js';
import type { OptionValue, OptionValues, TorrentOption } from '../api/options.js';
import { RequestError, type ReadOptions, type Torrent } from '../api/session.js';
import type { TorrentEvent } from '../api/session.js';
import type { FilePriority, FileStatus, PeerStatus, PieceStatus } from '../api/status.js';
import type { TorrentDetails, TorrentStatus, Why } from '../api/status.js';
import type { TorrentCounts } from '../api/status.js';
import type { SourceStatus } from '../api/swarm.js';
import { formatMagnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { withLearnedLayers, withTrackers } from '../metainfo/parse.js';
import { assertReachesPeers } from '../networks/choice.js';
import { MANUAL } from '../swarm/peer-list.js';
import { recordedPieces, recount } from './open-data.js';
import { declaredOptions } from './declarations.js';
import { describeCounts, describeFiles, describePeers, describeTorrent } from './describe.js';
import { Fault, isAbort } from './fault.js';
import type { TorrentHost } from './host.js';
import { encodePriorities, priorityOf, renamed, skippedFiles } from './layout.js';
import { QUICK_CHECK } from './life.js';
import { expectNoMount } from './mounts.js';
import { optionChanges, valueOf, withPluginData } from './options.js';
import { readFile } from './read-file.js';
import { placementOf, webSeedsOf, type Placement, type TorrentRecord } from './record.js';
import { Runner, type EventBody, type RunnerListener } from './runner.js';
import { settle } from './settle.js';
import { Maintenance } from './maintenance.js';
import { validDir, validPeers, validTrackers } from './validate.js';
import { explain } from './why.js';

/** The session's list of torrents, as one torrent sees it. */
export interface TorrentList {
  emit(event: TorrentEvent): void;
  admits(torrent: SnarkTorrent): boolean;
  positionOf(torrent: SnarkTorrent): number;
  /** Moves the torrent in the queue, by changing its rank. */
  reorder(torrent: SnarkTorrent, position: number): void;
  markBusy(torrent: SnarkTorrent): void;
  /** Makes the torrent findable under the hashes that its record has now. */
  index(torrent: SnarkTorrent): void;
  drop(torrent: SnarkTorrent): void;
  background(work: Promise<void>): void;
}

function refuseMove(error: unknown): never {
  if (error instanceof Fault) throw new RequestError('unavailable', error.message);
  if (!isAbort(error)) throw error;
  throw new RequestError('unavailable', 'the move was interrupted, and goes on at the next start');
}

/** The Torrent that plugins see. It validates each command and passes it to the Runner. */
export class SnarkTorrent implements Torrent, RunnerListener {
  readonly runner: Runner;
  readonly maintenance: Maintenance;

  constructor(
    readonly record: TorrentRecord,
    private readonly host: TorrentHost,
    private readonly list: TorrentList,
  ) {
    this.runner = new Runner(record, host, this, settle);
    this.maintenance = new Maintenance(this.runner);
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

  emit(event: EventBody): void {
    this.list.emit({ ...event, torrent: this });
  }

  admits(): boolean {
    return this.list.admits(this);
  }

  markBusy(): void {
    this.maintenance.touch(this.runner.now());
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
    return this.runner.swarm.sources();
  }

  why(): Why {
    return explain(this.runner);
  }

  option<Option extends TorrentOption>(option: Option): OptionValue<Option> {
    return valueOf(this.record, option) as OptionValue<Option>;
  }

  pluginData(key: string): unknown {
    return key.includes('.') ? structuredClone(this.record.pluginData?.[key]) : undefined;
  }

  async setPluginData(key: string, value: unknown): Promise<void> {
    this.assertPresent();
    this.record.pluginData = withPluginData(this.record.pluginData, key, value);
    await this.runner.save('choices');
  }

  async details(): Promise<TorrentDetails> {
    const { infoHash, name, trackers, fileCount } = this.record;
    const { otherHash, infoHashV2 = null } = this.record;
    this.assertPresent();
    const metainfo = fileCount > 0 ? await this.runner.data.readMetainfo() : undefined;
    const webSeeds = webSeedsOf(this.record, metainfo);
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
    return describeFiles(await this.runner.data.laidOut(), have, this.record.priorities);
  }

  async pieces(): Promise<PieceStatus> {
    if (this.record.fileCount === 0)
      return { count: 0, have: new Uint8Array(), availability: new Uint8Array() };
    const { size, bytes } = this.have(await this.metainfo());
    const availability = this.runner.swarm.availability() ?? new Uint8Array(size);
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
    await this.applyAndSave({ goalReached: null }, () => {
      runner.send({ type: 'pause' });
      runner.data.interrupt();
      void runner.change();
    });
    await this.settledUnlessBusy();
  }

  async resume(): Promise<void> {
    const { runner, record } = this;
    const pastGoals = record.pastGoals || record.goalReached !== null;
    await this.applyAndSave(
      { goalReached: null, pastGoals, lastUploadAt: this.host.uptimeMs() },
      () => {
        runner.send({ type: 'resume' });
        void runner.change();
      },
    );
  }

  async recheck(): Promise<void> {
    const { runner } = this;
    await this.metainfo();
    runner.send({ type: 'recheck' });
    const { life } = runner;
    if (life.state !== 'checking') return;
    runner.data.interrupt();
    runner.publishState();
    runner.attempt(() => runner.reload(life.check));
  }

  async move(dir: string, { data = true } = {}): Promise<void> {
    const { record } = this;
    const to = validDir(dir);
    await this.host.pathOwners.assertAllowed(to);
    await this.relocate(() => {
      // Moving a torrent to its own folder is how the user says that the drive will not come back.
      if (to === record.dir && this.runner.fault?.mountPoint) expectNoMount(record, to);
      // An unfinished download stays in `snark.incompleteDir`, and moves when it completes.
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
      const { data, mover } = this.runner;
      const to = renamed(await data.laidOut(), placementOf(this.record), name, path);
      await mover.assertNameAllowed(name);
      return to;
    });
  }

  async remove({ data = false } = {}): Promise<void> {
    const { runner, record } = this;
    if (data) await runner.mover.assertDeletable();
    this.assertPresent();
    runner.send({ type: 'end' });
    // A move that has begun is finished, or the data would be left in two places.
    runner.data.interrupt();
    try {
      await runner.change(async () => {
        await runner.unload().catch(() => undefined);
        if (data) await runner.mover.delete();
        await this.host.store.remove(record.infoHash);
      });
    } catch (error) {
      runner.send({ type: 'restore' });
      runner.attempt(() =>
        runner.fail(new Error(`it could not be removed: ${describeError(error)}`)),
      );
      throw error;
    }
    await runner.settled();
    this.list.drop(this);
    this.emit({ type: 'removed' });
  }

  async configure(changes: Partial<OptionValues>): Promise<void> {
    const { runner, record } = this;
    const hasNewGoal = [changes.seedRatio, changes.seedMinutes, changes.seedIdleMinutes].some(
      (goal) => goal !== undefined,
    );
    const options = optionChanges(record, changes, declaredOptions(this.host.services));
    await this.applyAndSave({ ...options, pastGoals: record.pastGoals && !hasNewGoal }, () =>
      runner.swarm.applyOptions(),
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
    await this.applyAndSave({ priorities: encodePriorities(all) }, () => {
      if (!runner.data.open) recount(record, metainfo, this.have(metainfo));
      runner.attempt(async () => {
        const { open } = runner.data;
        // The storage is told first, so that it does not create a file which is now skipped.
        if (runner.swarm.connected) await open?.storage.skip?.(skippedFiles(record.priorities));
        open?.prioritiesChanged();
        if (record.left > 0 && runner.swarm.connected) await runner.beginWriting();
        runner.send({ type: 'wake' });
        runner.applyPriorities();
      });
    });
    await this.settledUnlessBusy();
  }

  async setTrackers(tiers: readonly (readonly string[])[]): Promise<void> {
    const { swarm } = this.runner;
    await this.applyAndSave({ trackers: validTrackers(tiers) }, () => {
      // The old searches end first, so a tracker that is kept hears `stopped` before `started`.
      this.runner.attempt(async () => {
        await swarm.endSearch();
        if (this.record.private) swarm.dropPeers();
      });
    });
    await this.settledUnlessBusy();
  }

  async setQueuePosition(position: number): Promise<void> {
    if (!(position >= 0))
      throw new RequestError('invalid', `the position is ${position}; give a number from 0`);
    await this.applyAndSave({}, () => this.list.reorder(this, Math.floor(position)));
  }

  async addPeers(peers: readonly PeerAddress[]): Promise<void> {
    assertReachesPeers(this.record.network, peers, this.host.services.extensions);
    await this.applyAndSave({ peers: validPeers(this.record.peers, peers) }, () =>
      this.runner.swarm.addNamed(peers, MANUAL),
    );
  }

  reannounce(): void {
    this.runner.swarm.reannounce();
  }

  /** Pauses a torrent that has reached a seeding goal. */
  async reachGoal(goalReached: string): Promise<void> {
    await this.applyAndSave({ goalReached }, () => {
      this.runner.send({ type: 'reach-goal' });
      void this.runner.change();
    });
  }

  private assertPresent(): void {
    if (this.runner.ended)
      throw new RequestError('not-found', `${this.name} is no longer in the session`);
  }

  private async applyAndSave(changes: Partial<TorrentRecord>, apply: () => void): Promise<void> {
    this.assertPresent();
    Object.assign(this.record, changes);
    apply();
    this.runner.publishState();
    this.emit({ type: 'changed' });
    await this.runner.save('choices').catch((error: unknown) => {
      throw failure('the change is in force, but a restart will undo it until it is saved', error);
    });
  }

  /** Waits for a change to take effect, unless a check or a move, which can take hours, is ahead. */
  private async settledUnlessBusy(): Promise<void> {
    const { runner } = this;
    if (runner.state !== 'checking' && !runner.moving) await runner.settled();
  }

  private async relocate(plan: () => Promise<Placement>, withData = true): Promise<void> {
    const { runner, record } = this;
    this.assertPresent();
    await runner.change(async () => {
      this.assertPresent();
      // Only a check can tell which files are the torrent's to move.
      if (!record.placed && !runner.fault) {
        runner.send({ type: 'check', check: QUICK_CHECK });
        await runner.load();
      }
      const to = await plan();
      if (record.placed) await runner.move(to, withData).catch(refuseMove);
      else await this.applyAndSave(to, () => undefined);
      runner.send({ type: 'recover' });
      if (!withData) runner.send({ type: 'check', check: QUICK_CHECK });
    });
  }

  private have(metainfo: Metainfo): Bitfield {
    const { open } = this.runner.data;
    return open?.have ?? recordedPieces(this.record, metainfo);
  }

  private async metainfo(): Promise<Metainfo> {
    this.assertPresent();
    if (this.record.fileCount === 0)
      throw new RequestError('conflict', `${this.name} does not have its metadata yet`);
    this.markBusy();
    return this.runner.data.metainfo();
  }
}
