// The one owner of a torrent's life. Commands, the queue and the swarm call it, and it turns their
// calls into events for `transition`. The work that follows is done one step at a time, and after
// each step settle.ts opens or closes the data, the peers and the searches to match the state.
import { describeError } from '../../../core/api/index.js';
import type { TorrentEvent } from '../api/session.js';
import type { TorrentState } from '../api/status.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import type { SwarmSink } from '../swarm/context.js';
import type { RemoteHandshake } from '../wire/handshake.js';
import type { HandshakeStream } from '../wire/handshake-stream.js';
import { Fault, isAbort } from './fault.js';
import type { TorrentHost } from './host.js';
import { adoptMetainfo } from './layout.js';
import { initialLife, isPaused, isRunning, QUICK_CHECK, transition } from './life.js';
import type { Life, LifeEvent } from './life.js';
import { assertHashesMatch, assertNotDuplicate, isInfoOf, metainfoOfInfo } from './metadata.js';
import { Mover } from './mover.js';
import { FileReaders } from './readers.js';
import type { Placement, TorrentRecord } from './record.js';
import { TorrentData } from './torrent-data.js';
import { TorrentSwarm } from './torrent-swarm.js';

type Without<T, K extends keyof T> = T extends unknown ? Omit<T, K> : never;
export type EventBody = Without<TorrentEvent, 'torrent'>;

/** The torrent's entry in the session's list. */
export interface RunnerListener {
  emit(event: EventBody): void;
  /** Whether the queue has a place for the torrent now. */
  admits(): boolean;
  /** The torrent has more than its record in memory, and so needs the session's ticks. */
  markBusy(): void;
  /** A magnet has proved to be a hybrid, and must be found under its second hash too. */
  gainedHash(): void;
  /** The session must wait for this work before it stops. */
  background(work: Promise<void>): void;
}

export class Runner implements SwarmSink {
  readonly data: TorrentData;
  readonly swarm: TorrentSwarm;
  private current: Life;
  private isUnsaved = false;
  private ownReaders: FileReaders | undefined;
  private publishedState: TorrentState | undefined;
  private turn: Promise<void> | undefined;

  constructor(
    readonly record: TorrentRecord,
    readonly host: TorrentHost,
    readonly listener: RunnerListener,
    private readonly settle: (runner: Runner) => Promise<void>,
  ) {
    this.current = initialLife(record.paused);
    this.data = new TorrentData(record, host, this);
    this.swarm = new TorrentSwarm(record, host, this);
  }

  get life(): Life {
    return this.current;
  }

  /** The state as users see it. */
  get state(): TorrentState {
    const { record, current } = this;
    const life = current.state === 'ended' ? current.last : current;
    const activity = this.data.activity?.kind;
    if (life.state === 'failed') return life.fault.state;
    if (activity === 'checking' || activity === 'allocating') return 'checking';
    if (life.state !== 'idle' && life.state !== 'active') return life.state;
    if (record.fileCount === 0 || record.lacksLayers) return 'metadata';
    return record.phase === 'finished' ? 'seeding' : 'downloading';
  }

  get fault(): Fault | undefined {
    const life = this.current.state === 'ended' ? this.current.last : this.current;
    return life.state === 'failed' ? life.fault : undefined;
  }

  get running(): boolean {
    return isRunning(this.current);
  }

  get ended(): boolean {
    return this.current.state === 'ended';
  }

  /** Whether the record has changes that are not saved yet. */
  get unsaved(): boolean {
    return this.isUnsaved;
  }

  /** Whether a step is under way or waiting. */
  get working(): boolean {
    return this.turn !== undefined;
  }

  get moving(): boolean {
    return this.data.activity?.kind === 'moving';
  }

  get readers(): FileReaders {
    return (this.ownReaders ??= new FileReaders());
  }

  get hasReaders(): boolean {
    return (this.ownReaders?.count ?? 0) > 0;
  }

  get mover(): Mover {
    return new Mover(this.record, this.host, this.data, this);
  }

  now(): number {
    return this.host.services.scheduler.now();
  }

  /** The only place where the state changes. `settle` acts on it after the next step. */
  send(event: LifeEvent): void {
    this.current = transition(this.current, event);
    this.record.paused = isPaused(this.current);
  }

  /** Runs the step after all earlier ones, and then settles. If the step fails, this rejects. */
  change(step: () => void | Promise<void> = () => undefined): Promise<void> {
    const result = (this.turn ?? Promise.resolve()).then(step);
    const turn: Promise<void> = result
      .catch(() => undefined)
      .then(() => this.settle(this))
      .catch((error: unknown) => this.host.services.log.error(`${this.record.name} failed`, error))
      .then(() => {
        this.ownReaders?.notify();
        if (this.turn === turn) this.turn = undefined;
      });
    this.turn = turn;
    return result;
  }

  /** Like `change`, for a step that nobody waits for. If the step fails, the torrent does. */
  attempt(step: () => void | Promise<void>): void {
    void this.change(async () => {
      try {
        if (!this.ended) await step();
      } catch (error) {
        await this.diagnose(error);
      }
    });
  }

  /** Waits until every step so far has settled. */
  async settled(): Promise<void> {
    await this.turn;
  }

  fail(error: unknown): void {
    if (this.fault || isAbort(error)) return;
    const fault = Fault.from(error);
    this.send({ type: 'fail', fault });
    this.host.services.log.error(`${this.record.name}: ${fault.message}`);
    this.publishState();
    this.listener.emit({ type: 'error', message: fault.message });
  }

  /** Like `fail`, but if the torrent's drive has gone, that is reported instead of the error. */
  async diagnose(error: unknown): Promise<void> {
    const isUnexplained = !this.fault && !isAbort(error) && !(error instanceof Fault);
    const gone = isUnexplained && (await this.data.findMissingDrive().catch(() => undefined));
    this.fail(gone || error);
  }

  /** Gives the torrent a place in the queue. */
  admit(): void {
    const { phase, peers } = this.record;
    const needsData = phase !== 'finished' || peers.length > 0 || this.hasReaders;
    this.swarm.resetStallTimer();
    this.send({ type: 'admit', as: needsData ? 'active' : 'idle' });
  }

  /** Opens the data, after the check that is due or else a quick one. */
  async load(): Promise<void> {
    const { data, record, current } = this;
    const check = current.state === 'checking' ? current.check : QUICK_CHECK;
    const { have, stamps, name } = record;
    this.listener.markBusy();
    if (record.fileCount > 0 && !data.open) await data.load(check);
    this.send({ type: 'checked', check });
    if (record.phase !== 'finished') this.send({ type: 'wake' });
    if (have !== record.have || stamps !== record.stamps) this.markUnsaved();
    if (name !== record.name) this.listener.emit({ type: 'changed' });
  }

  /** Drops the peers and closes the data. The searches go on. */
  async unload({ keepPeers = false } = {}): Promise<void> {
    const { open } = this.data;
    await (keepPeers ? this.swarm.suspend() : this.swarm.disconnect());
    // A seed that served nobody has nothing new to save.
    if (open && (this.record.writing || open.unsaved || this.swarm.hasTransferred))
      this.markUnsaved();
    await this.data.close();
  }

  /** Closes the data, so that it is checked and opened again. A seed keeps its peers meanwhile. */
  async reload(check = QUICK_CHECK): Promise<void> {
    this.send({ type: 'check', check });
    await this.unload({ keepPeers: this.swarm.needsNothing }).catch((error: unknown) =>
      this.notice(describeError(error)),
    );
  }

  async move(to: Placement, withData = true): Promise<void> {
    await this.unload();
    this.listener.markBusy();
    await (withData ? this.mover.move(to) : this.mover.useDataAt(to));
    this.listener.emit({ type: 'changed' });
  }

  markUnsaved(): void {
    this.isUnsaved = true;
  }

  async save(what: 'choices' | 'progress'): Promise<void> {
    this.isUnsaved = false;
    await this.host.store.save(this.record, what).catch((error: unknown) => {
      this.markUnsaved();
      throw error;
    });
  }

  /** Never rejects, since a full home folder is no reason to stop a download. */
  async saveProgress(): Promise<void> {
    await this.save('progress').catch((error: unknown) =>
      this.host.services.log.error(this.record.name, error),
    );
  }

  /** Saves the record before any write, so that after a crash our writes are known as ours. */
  async beginWriting(): Promise<void> {
    Object.assign(this.record, { phase: 'downloading', writing: true });
    await this.saveProgress();
  }

  /** Takes over an incoming peer, and wakes the torrent if it is idle. */
  async accept(stream: HandshakeStream, remote: RemoteHandshake): Promise<void> {
    if (!this.swarm.connected) {
      this.gotAddresses();
      await this.settled();
    }
    this.swarm.admit(stream, remote);
  }

  /** Tells the swarm which pieces the user and the readers want now. */
  applyPriorities(): void {
    const { open } = this.data;
    if (!open) return;
    const { geometry } = open.metainfo;
    this.swarm.prioritise(this.ownReaders?.widen(open.priorities, geometry) ?? open.priorities);
    this.swarm.setUrgentPieces(this.ownReaders?.urgentPieces(geometry) ?? []);
  }

  /** Sends a `state` event if the state that users see has changed. */
  publishState(): void {
    const { state, record } = this;
    if (state === this.publishedState || this.ended) return;
    this.publishedState = state;
    // Seeding time runs on through a check, so that a restart need not save every seed's record.
    if (state !== 'checking' && (state === 'seeding') !== (record.seedingSince !== null)) {
      const now = this.host.uptimeMs();
      record.seededMs += Math.max(0, now - (record.seedingSince ?? now));
      record.seedingSince = state === 'seeding' ? now : null;
      this.markUnsaved();
    }
    this.listener.emit({ type: 'state', state });
  }

  /** A check, an allocation or a move has begun. */
  activityChanged(): void {
    this.listener.markBusy();
    // The user may have paused or removed the torrent just before this activity began.
    if (this.ended || (this.current.state === 'paused' && !this.hasReaders)) this.data.interrupt();
    this.publishState();
  }

  gotPiece(piece: number): void {
    const { record } = this;
    const wasLeft = record.left;
    this.data.open?.gotPiece(piece);
    this.ownReaders?.notify();
    this.listener.emit({ type: 'piece', piece });
    if ((wasLeft > 0 && record.left === 0) || this.swarm.needsNothing) void this.change();
  }

  gotLayers(): void {
    this.attempt(() => this.useLayers());
  }

  gotInfo(bytes: Buffer): boolean {
    if (!isInfoOf(this.record, bytes)) return false;
    this.attempt(async () => {
      if (this.record.fileCount === 0) await this.takeMetadata(metainfoOfInfo(bytes));
    });
    return true;
  }

  /** Takes the whole .torrent, for a torrent that waits for its metadata or its piece layers. */
  gotMetainfo(metainfo: Metainfo): void {
    this.attempt(async () => {
      if (this.record.fileCount === 0) return this.takeMetadata(metainfo);
      if (metainfo.layers) (await this.data.metainfo()).layers?.learnFrom(metainfo.layers);
      await this.useLayers();
    });
  }

  gotAddresses(): void {
    this.send({ type: 'wake' });
    void this.change();
  }

  notice(message: string): void {
    this.host.services.log.warn(`${this.record.name}: ${message}`);
    this.listener.emit({ type: 'notice', message });
  }

  /** If a file was changed or removed by someone else, it is checked. Any other error is a fault. */
  diskFailed(error: unknown): void {
    const { open } = this.data;
    this.swarm.stopTransfer();
    this.attempt(async () => {
      if (!open || open !== this.data.open) return;
      if (await this.data.looksChanged(true).catch(() => false)) await this.reload();
      else throw error;
    });
  }

  private async takeMetadata(metainfo: Metainfo): Promise<void> {
    const { record, host, swarm, listener } = this;
    assertHashesMatch(record, metainfo);
    await host.store.saveMetainfo(record.infoHash, await this.data.metainfo(metainfo));
    assertNotDuplicate(record, metainfo, host);
    adoptMetainfo(record, metainfo);
    this.send({ type: 'check', check: QUICK_CHECK });
    if (record.private) listener.background(swarm.leavePublic());
    if (record.otherHash) {
      listener.gainedHash();
      swarm.joinOtherSwarms();
    }
    await host.store.save(record, 'choices', { canWait: true });
    listener.emit({ type: 'metadata' });
  }

  private async useLayers(): Promise<void> {
    await this.data.saveLayers();
    if (!this.record.lacksLayers) return;
    this.send({ type: 'check', check: QUICK_CHECK });
    await this.data.close();
  }
}
