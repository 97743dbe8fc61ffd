import { Fault } from './fault.js';
import type { Runner } from './runner.js';

const SAVE_DOWNLOAD_MS = 5000;
const SAVE_TOTALS_MS = 30_000;
const IDLE_MS = 60_000;
/** Between looks at a torrent's files: longer for one with many, so that the cost stays level. */
const INSPECT_MS = { open: 2000, idle: 5000, perFile: 20 };
/** A download that paused for space needs half its reserve again on top, so that it does not flap. */
const RESUME_MARGIN = 0.5;
/** The wait before a failed move, or a disk error that may pass, is tried again. It doubles each time. */
const RETRY_MS = { first: 5000, most: 600_000 };

/** What a torrent does by the clock: save, watch its files and the free space, and go idle. */
export class Upkeep {
  private savedAt: number;
  private inspectedAt: number;
  private usedAt: number;
  private lastRetry: { at: number; waitMs: number } | undefined;

  constructor(private readonly runner: Runner) {
    this.savedAt = this.inspectedAt = this.usedAt = runner.host.services.scheduler.now();
  }

  /** Someone has looked at it, and may again soon. */
  touch(now: number): void {
    this.usedAt = now;
  }

  /** Each second while it holds more than its record. Returns false once it holds no more. */
  tick(now: number): boolean {
    const { runner } = this;
    const { swarm, keeper, record, host } = runner;
    const { content } = keeper;
    swarm.tally();
    if (this.isInUse()) this.usedAt = now;
    if (runner.working) return true;
    if (now - this.usedAt >= IDLE_MS) {
      if (!content && !swarm.coordinator) return this.forget();
      runner.attempt(() => this.sleep());
    } else if (content && host.store.durable && this.isSaveDue(now, content.unsaved)) {
      this.savedAt = now;
      runner.attempt(() => this.save());
    } else if (content && this.isInspectionDue(now)) {
      void this.inspect(now, true);
    }
    if (swarm.coordinator && record.left > 0 && host.store.durable && !host.disk.preallocate)
      this.watchSpace();
    return true;
  }

  isInspectionDue(now: number): boolean {
    const { keeper, record, working, fault } = this.runner;
    const pauseMs = keeper.content ? INSPECT_MS.open : INSPECT_MS.idle;
    return (
      !working &&
      (record.placed || fault !== undefined) &&
      now - this.inspectedAt >= pauseMs + record.fileCount * INSPECT_MS.perFile
    );
  }

  /** Notices changed or lost files, and a fault that has passed. It settles before any hashing. */
  inspect(now: number, deep: boolean): Promise<void> {
    const { runner } = this;
    const { keeper, record } = runner;
    if (deep) this.inspectedAt = now;
    const look = async (): Promise<void> => {
      if (runner.ended || runner.dueLoad) return;
      const hadMetainfo = keeper.holdsMetainfo;
      const { fault } = runner;
      if (!fault) {
        if (!record.moveTo && (await keeper.looksChanged(deep))) await runner.reload();
      } else if (await this.hasPassed(fault, now).catch(() => false)) {
        runner.fault = undefined;
        await runner.reload();
      }
      if (!hadMetainfo) keeper.forget();
    };
    return runner.change(() => look().catch((error: unknown) => runner.diagnose(error)));
  }

  private async hasPassed(fault: Fault, now: number): Promise<boolean> {
    const { runner } = this;
    const { keeper } = runner;
    if (fault.movingTo !== undefined) return this.retryMove(fault, fault.movingTo, now);
    if (fault.kind === 'missing') return !(await keeper.isStillMissing());
    if (fault.kind === 'low-space') return !(await keeper.findShortage(RESUME_MARGIN));
    if (!fault.mayPass) return false;
    // A drive that was pulled out gives errors first, and is unmounted later.
    const gone = await keeper.findMissingDrive();
    if (gone && runner.fault === fault) runner.fault = gone;
    return !gone && this.takeRetry(now);
  }

  /** The torrent keeps its fault meanwhile, so that a retry which fails sends no new event. */
  private async retryMove(fault: Fault, dir: string, now: number): Promise<boolean> {
    const { runner } = this;
    const { record, host } = runner;
    const space = fault.kind === 'disk-full' ? await host.storage().space?.(dir) : undefined;
    const isHopeless = space !== undefined && space.free < Math.min(record.length, record.wanted);
    this.lastRetry ??= { at: now, waitMs: 0 };
    if (isHopeless && now - this.lastRetry.at < RETRY_MS.most) return false;
    if (fault.kind !== 'missing' && !this.takeRetry(now)) return false;
    try {
      await runner.moveAsOwed();
      return true;
    } catch (error) {
      if (error instanceof Fault && runner.fault === fault) runner.fault = error;
      return false;
    }
  }

  /** Whether the next try is due. If so, it is counted. */
  private takeRetry(now: number): boolean {
    const { at = -Infinity, waitMs = 0 } = this.lastRetry ?? {};
    if (now - at < waitMs) return false;
    const isSameTrouble = now - at < 2 * RETRY_MS.most;
    const doubled = Math.min(Math.max(2 * waitMs, RETRY_MS.first), RETRY_MS.most);
    this.lastRetry = { at: now, waitMs: isSameTrouble ? doubled : RETRY_MS.first };
    return true;
  }

  private isInUse(): boolean {
    const { swarm, record, hasReaders, keeper } = this.runner;
    const roster = swarm.coordinator?.roster;
    if (hasReaders || keeper.activity) return true;
    if (!roster) return false;
    if (roster.peers.size > 0) return true;
    const hasLeads =
      roster.dialer.book.others > 0 ||
      (swarm.coordinator?.transfer?.goods.webSeeds.length ?? 0) > 0;
    // A one-off command has one torrent, and nothing to gain from forgetting its peers.
    return hasLeads && (record.phase !== 'finished' || !this.runner.host.store.durable);
  }

  private isSaveDue(now: number, hasNewPieces: boolean): boolean {
    if (hasNewPieces) return now - this.savedAt >= SAVE_DOWNLOAD_MS;
    const { swarm, dirty } = this.runner;
    return (dirty || swarm.movedAt > this.savedAt) && now - this.savedAt >= SAVE_TOTALS_MS;
  }

  private async save(): Promise<void> {
    const { runner } = this;
    try {
      await runner.keeper.content?.checkpoint();
    } catch (error) {
      runner.diskFailed(error);
      return;
    }
    runner.swarm.rememberPeers();
    await runner.saveProgress();
  }

  private watchSpace(): void {
    const { runner } = this;
    runner.keeper.findShortage().then(
      (shortage) => shortage && runner.attempt(() => runner.fail(shortage)),
      () => undefined,
    );
  }

  private async sleep(): Promise<void> {
    const { runner } = this;
    if (this.isInUse()) return;
    runner.awake = false;
    const { record } = runner;
    if (record.phase === 'finished')
      runner.dirty = record.peers.splice(0).length > 0 || runner.dirty;
    await runner.unload();
  }

  private forget(): false {
    this.runner.keeper.forget();
    return false;
  }
}
