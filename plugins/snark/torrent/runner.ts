// A torrent's life. Others change what is wanted of it: paused or not, admitted by the queue, woken
// by a peer. Each change takes its turn, and then `settle` makes the torrent match:
//
//   a record            always
//   peer searches       while it runs
//   data and peers      while it runs and is awake; an idle torrent lets both go
import { describeError } from '../../../core/api/index.js';
import type { TorrentEvent } from '../api/session.js';
import type { TorrentState } from '../api/status.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { PeerCoordinator } from '../swarm/peer-coordinator.js';
import type { RemoteHandshake } from '../wire/handshake.js';
import type { Opening } from '../wire/opening.js';
import type { Content } from './content.js';
import { Fault } from './fault.js';
import type { TorrentHost } from './host.js';
import { Keeper, ORDINARY_LOAD, type KeeperListener, type LoadOptions } from './keeper.js';
import { adoptMetainfo } from './layout.js';
import { assertNames, assertNoTwin, isInfoOf, metainfoOfInfo } from './metadata.js';
import { Mover } from './mover.js';
import { Readers } from './readers.js';
import { placementOf, type Placement, type TorrentRecord } from './record.js';
import { TorrentSwarm, type SwarmOwner } from './torrent-swarm.js';

const FAULT_STATES = {
  missing: 'missing',
  'low-space': 'paused',
  'disk-full': 'error',
  error: 'error',
} as const;

type Without<T, K extends keyof T> = T extends unknown ? Omit<T, K> : never;
export type Happening = Without<TorrentEvent, 'torrent'>;

export interface RunnerListener {
  emit(event: Happening): void;
  /** Whether the queue has a place for it now. */
  admits(): boolean;
  /** It holds more than its record, and needs the session's ticks. */
  busy(): void;
  /** A magnet has proved to be a hybrid. */
  gainedHash(): void;
  /** Something that must end before the session does. */
  background(work: Promise<void>): void;
}

const isAbort = (error: unknown): boolean => error instanceof Error && error.name === 'AbortError';

export class Runner implements KeeperListener, SwarmOwner {
  readonly keeper: Keeper;
  readonly swarm: TorrentSwarm;
  fault: Fault | undefined;
  admitted = false;
  /** It has a reason to hold its data open. */
  awake = false;
  /** A look at the data that is due, whether or not it runs. */
  dueLoad: LoadOptions | undefined;
  /** The record has changes that are not yet saved. */
  dirty = false;
  /** Removed, or the session has stopped. */
  ended = false;
  private ownReaders: Readers | undefined;
  private shownState: TorrentState | undefined;
  private turn: Promise<void> | undefined;

  constructor(
    readonly record: TorrentRecord,
    readonly host: TorrentHost,
    private readonly listener: RunnerListener,
  ) {
    this.keeper = new Keeper(record, host, this);
    this.swarm = new TorrentSwarm(record, host, this);
  }

  get state(): TorrentState {
    const { record, fault } = this;
    const kind = this.keeper.activity?.kind;
    if (fault) return FAULT_STATES[fault.kind];
    if (this.dueLoad ?? (kind === 'checking' || kind === 'allocating')) return 'checking';
    if (record.paused) return 'paused';
    if (!this.admitted) return 'queued';
    if (record.fileCount === 0 || record.lacksLayers) return 'metadata';
    return record.phase === 'finished' ? 'seeding' : 'downloading';
  }

  get wantsToRun(): boolean {
    return !this.ended && !this.fault && !this.record.paused;
  }

  get running(): boolean {
    return this.wantsToRun && this.admitted;
  }

  /** Something is taking its turn. */
  get working(): boolean {
    return this.turn !== undefined;
  }

  get readers(): Readers {
    return (this.ownReaders ??= new Readers());
  }

  get mover(): Mover {
    return new Mover(this.record, this.host, this.keeper, this);
  }

  get hasReaders(): boolean {
    return (this.ownReaders?.all.size ?? 0) > 0;
  }

  /** Runs the step in its turn, and settles afterwards. The step's failure is the caller's. */
  change(step: () => void | Promise<void> = () => undefined): Promise<void> {
    const result = (this.turn ?? Promise.resolve()).then(step);
    const turn: Promise<void> = result
      .catch(() => undefined)
      .then(() => this.settle())
      .catch((error: unknown) => this.host.services.log.error(`${this.record.name} failed`, error))
      .then(() => {
        if (this.turn === turn) this.turn = undefined;
      });
    this.turn = turn;
    return result;
  }

  /** Waits for every change so far to have settled. */
  async settled(): Promise<void> {
    await this.turn;
  }

  /** For work that nobody waits on: its failure stops the torrent. */
  attempt(step: () => void | Promise<void>): void {
    void this.change(async () => {
      try {
        if (!this.ended) await step();
      } catch (error) {
        await this.diagnose(error);
      }
    });
  }

  fail(error: unknown): void {
    if (this.fault || isAbort(error)) return;
    const { message } = (this.fault = Fault.from(error));
    this.dueLoad = undefined;
    this.host.services.log.error(`${this.record.name}: ${message}`);
    this.showState();
    this.listener.emit({ type: 'error', message });
  }

  /** Like `fail`, but an error that comes from a drive which has gone is reported as that. */
  async diagnose(error: unknown): Promise<void> {
    const isUnexplained = !this.fault && !isAbort(error) && !(error instanceof Fault);
    const gone = isUnexplained && (await this.keeper.findMissingDrive().catch(() => undefined));
    this.fail(gone || error);
  }

  admit(admitted: boolean): void {
    this.admitted = admitted;
    if (!admitted) return;
    this.swarm.movedAt = this.host.services.scheduler.now();
    this.awake ||= this.record.phase !== 'finished' || this.record.peers.length > 0;
  }

  wake(): void {
    this.awake = true;
    void this.change();
  }

  /** Drops the peers and closes the data. The searches go on. */
  async unload(keepPeers = false): Promise<void> {
    const { content } = this.keeper;
    await (keepPeers ? this.swarm.coordinator?.suspend() : this.swarm.disconnect());
    // A seed that served nobody has nothing new to save.
    if (content) this.dirty ||= this.record.writing || content.unsaved || this.swarm.hasMoved;
    await this.keeper.close();
  }

  /** Opens the data again, after a look at what has changed. A seed keeps its peers meanwhile. */
  async reload(options = ORDINARY_LOAD): Promise<void> {
    this.dueLoad ??= options;
    await this.unload(this.swarm.coordinator?.finished).catch((error: unknown) =>
      this.notice(describeError(error)),
    );
  }

  async move(to: Placement, withData = true): Promise<void> {
    await this.unload();
    this.listener.busy();
    await (withData ? this.mover.move(to) : this.mover.lookIn(to));
    this.listener.emit({ type: 'changed' });
  }

  /** Makes the move that is still owed: one that was cut short, or the one that ends a download. */
  async moveAsOwed(): Promise<void> {
    const { record } = this;
    try {
      if (record.moveTo) await this.mover.finishMove(record.moveTo);
      else await this.move({ ...placementOf(record), location: record.dir });
    } catch (error) {
      if (isAbort(error) || this.ended) throw error;
      const cause = (await this.keeper.findMissingDrive().catch(() => undefined)) ?? error;
      throw Fault.ofMove((record.moveTo ?? record).dir, cause);
    }
  }

  async save(what: 'choices' | 'progress'): Promise<void> {
    this.dirty = false;
    await this.host.store.save(this.record, what).catch((error: unknown) => {
      this.dirty = true;
      throw error;
    });
  }

  /** A full home folder is no reason to stop a download. It is tried again later. */
  async saveProgress(): Promise<void> {
    await this.save('progress').catch((error: unknown) =>
      this.host.services.log.error(this.record.name, error),
    );
  }

  /** Saved first, so that after a crash our own writes are not taken for someone else's. */
  async beginWriting(): Promise<void> {
    Object.assign(this.record, { phase: 'downloading', writing: true });
    await this.saveProgress();
  }

  async openForReading(): Promise<void> {
    this.awake = true;
    if (!this.running && !this.fault) await this.load(this.dueLoad ?? ORDINARY_LOAD);
  }

  /** Takes over an incoming peer, waking the torrent if it is idle. */
  async accept(opening: Opening, remote: RemoteHandshake): Promise<void> {
    if (!this.swarm.coordinator) {
      this.wake();
      await this.settled();
    }
    const roster = this.swarm.coordinator?.roster;
    if (!roster) throw new Error('the torrent is not running');
    roster.admit(opening, remote);
  }

  /** Tells the coordinator what the user and the readers want now. */
  steer(): void {
    const { content } = this.keeper;
    const { coordinator } = this.swarm;
    if (!content || !coordinator) return;
    const { geometry } = content.metainfo;
    const priorities = this.ownReaders?.widen(content.priorities, geometry) ?? content.priorities;
    coordinator.prioritise(priorities);
    coordinator.hurry(this.ownReaders?.urgentPieces(geometry) ?? []);
  }

  gotPiece(piece: number): void {
    const { record } = this;
    const wasLeft = record.left;
    this.keeper.content?.gotPiece(piece);
    this.ownReaders?.notify();
    this.listener.emit({ type: 'piece', piece });
    if ((wasLeft > 0 && record.left === 0) || this.swarm.coordinator?.finished) void this.change();
  }

  notice(message: string): void {
    this.host.services.log.warn(`${this.record.name}: ${message}`);
    this.listener.emit({ type: 'notice', message });
  }

  activityChanged(): void {
    this.listener.busy();
    // It may have begun just after the request to stop.
    if (this.ended || (this.record.paused && !this.dueLoad && !this.hasReaders))
      this.keeper.interrupt();
    this.showState();
  }

  /** A file that was changed or taken away under us is looked into. Anything else stops us. */
  diskFailed(error: unknown): void {
    const { content } = this.keeper;
    const { coordinator } = this.swarm;
    if (coordinator?.finished) coordinator.suspend().catch(() => undefined);
    else coordinator?.roster.stop();
    this.attempt(async () => {
      if (!content || content !== this.keeper.content) return;
      if (await this.keeper.looksChanged(true).catch(() => false)) await this.reload();
      else throw error;
    });
  }

  offerInfo(bytes: Buffer): boolean {
    if (!isInfoOf(this.record, bytes)) return false;
    this.attempt(async () => {
      if (this.record.fileCount === 0) await this.takeMetadata(metainfoOfInfo(bytes));
    });
    return true;
  }

  /** The whole .torrent, for one that waits for its metadata or its piece layers. */
  offerMetainfo(metainfo: Metainfo): void {
    this.attempt(async () => {
      if (this.record.fileCount === 0) return this.takeMetadata(metainfo);
      if (metainfo.layers) (await this.keeper.metainfo()).layers?.learnFrom(metainfo.layers);
      await this.useLayers();
    });
  }

  gotLayers(): void {
    this.attempt(() => this.useLayers());
  }

  showState(): void {
    const { state, record } = this;
    if (state === this.shownState || this.ended) return;
    this.shownState = state;
    // A check interrupts nothing as far as seeding time goes, and so costs a restart no saving.
    if (state !== 'checking' && (state === 'seeding') !== (record.seedingSince !== null)) {
      const now = this.host.uptimeMs();
      record.seededMs += Math.max(0, now - (record.seedingSince ?? now));
      record.seedingSince = state === 'seeding' ? now : null;
      this.dirty = true;
    }
    this.listener.emit({ type: 'state', state });
  }

  private async takeMetadata(metainfo: Metainfo): Promise<void> {
    const { record, host, swarm, listener } = this;
    assertNames(record, metainfo);
    await host.store.saveMetainfo(record.infoHash, await this.keeper.metainfo(metainfo));
    assertNoTwin(record, metainfo, host);
    adoptMetainfo(record, metainfo);
    this.dueLoad = ORDINARY_LOAD;
    if (record.private) listener.background(swarm.leavePublic());
    if (record.otherHash) {
      listener.gainedHash();
      swarm.joinOtherSwarms();
    }
    await host.store.save(record, 'choices', { canWait: true });
    listener.emit({ type: 'metadata' });
  }

  private async useLayers(): Promise<void> {
    await this.keeper.saveLayers();
    if (!this.record.lacksLayers) return;
    this.dueLoad ??= ORDINARY_LOAD;
    await this.keeper.close();
  }

  private async settle(): Promise<void> {
    try {
      await this.advance();
    } catch (error) {
      await this.diagnose(error);
    }
    if (!this.running) await this.halt();
    else if (!this.awake) await this.unload().catch((error: unknown) => this.diagnose(error));
    this.showState();
    if (this.dirty && !this.ended && !this.swarm.coordinator) await this.saveProgress();
    this.ownReaders?.notify();
  }

  private async advance(): Promise<void> {
    const { record, keeper, swarm } = this;
    if (this.ended || this.fault) return;
    if (record.moveTo) await this.moveAsOwed();
    if (this.dueLoad) await this.load(this.dueLoad);
    if (!this.wantsToRun) return;
    if (!this.admitted) this.admit(this.listener.admits());
    if (!this.admitted) return;
    if (this.awake) await this.connect();
    if (keeper.content && record.left === 0 && !record.lacksLayers)
      await this.finish(keeper.content);
    if (this.running && (this.awake || !this.host.restoring)) swarm.search();
  }

  async load(options: LoadOptions): Promise<void> {
    const { keeper, record } = this;
    const before = [record.have, record.stamps, record.name];
    this.listener.busy();
    if (record.fileCount > 0 && !keeper.content) await keeper.load(options);
    // A recheck that was asked for meanwhile is still due.
    if (this.dueLoad === options) this.dueLoad = undefined;
    this.awake ||= record.phase !== 'finished';
    this.dirty ||= before[0] !== record.have || before[1] !== record.stamps;
    if (before[2] !== record.name) this.listener.emit({ type: 'changed' });
  }

  private async connect(): Promise<void> {
    const { record, keeper, swarm } = this;
    if (swarm.coordinator && (swarm.coordinator.transfer ?? record.fileCount === 0)) return;
    if (swarm.coordinator?.metainfo && keeper.content && record.lacksLayers) return;
    await this.load(ORDINARY_LOAD);
    const { content } = keeper;
    const isReady = content && !record.lacksLayers;
    if (isReady) await this.prepare(content);
    if (!this.running) return;
    const wasConnected = swarm.coordinator !== undefined;
    const coordinator = swarm.coordinator ?? swarm.connect();
    if (content) coordinator.learn(content.metainfo);
    if (isReady) this.attach(coordinator, content);
    if (wasConnected) coordinator.extensions.refresh();
    else swarm.dialKnown();
  }

  private async prepare(content: Content): Promise<void> {
    const { record, keeper, host } = this;
    const shortage =
      record.left > 0 && host.store.durable ? await keeper.findShortage() : undefined;
    if (shortage) throw shortage;
    await keeper.prepare(content);
    if (record.left > 0) await this.beginWriting();
  }

  private attach(
    coordinator: PeerCoordinator,
    { metainfo, storage, have, priorities }: Content,
  ): void {
    const { record } = this;
    const webSeeds = [...new Set([...metainfo.webSeeds, ...(record.magnet?.webSeeds ?? [])])];
    coordinator.attach({
      metainfo,
      storage,
      have,
      priorities,
      webSeeds,
      inOrder: () => record.inOrder,
      superSeed: () => record.superSeed,
    });
    if (this.hasReaders) this.steer();
  }

  private async finish(content: Content): Promise<void> {
    const { record, swarm } = this;
    if (record.phase === 'finished' && !content.touched) return;
    const wasDownloading = record.phase === 'downloading';
    const isComplete = wasDownloading && content.touched && content.have.complete;
    content.touched = false;
    await content.storage.finish(content.have);
    await this.keeper.saveLayers();
    await content.checkpoint();
    if (await content.hasChanged()) {
      await this.reload();
      return this.advance();
    }
    if (isComplete) swarm.discovery?.completed();
    this.dirty = true;
    if (record.phase === 'finished' || record.left > 0) return;
    if (record.location !== record.dir) {
      await this.moveAsOwed();
      await this.connect();
    }
    record.finishedAt =
      (wasDownloading ? null : record.finishedAt) ?? this.host.services.scheduler.wallTime();
    Object.assign(record, {
      phase: 'finished',
      writing: false,
      edited: [],
      lastUploadAt: this.host.uptimeMs(),
    });
    swarm.rememberPeers();
    // Data that was complete from the start has no peers yet to stay open for.
    if (!wasDownloading && !swarm.hasCompany && !this.hasReaders) this.awake = false;
    this.showState();
    await this.saveProgress();
    if (wasDownloading) this.listener.emit({ type: 'finished' });
  }

  private async halt(): Promise<void> {
    if (!this.wantsToRun) this.admitted = false;
    await this.swarm.disconnect();
    const farewell = this.swarm.endSearch();
    if (farewell) this.listener.background(farewell);
    // A reader may still have what is there of a stopped torrent.
    if (this.hasReaders && !this.fault && !this.ended && !this.record.writing) return;
    await this.unload().catch((error: unknown) => this.diagnose(error));
  }
}
