import { Fault } from './fault.js';
import { moveAsOwed } from './settle.js';
import type { Runner } from './runner.js';

const SAVE_DOWNLOAD_MS = 5000;
const SAVE_TOTALS_MS = 30_000;
const IDLE_MS = 60_000;
/** Between looks at a torrent's files: longer for one with many, so that the cost stays level. */
const INSPECT_MS = { open: 2000, idle: 5000, perFile: 20 };

/** A download that paused for space needs half its reserve again on top, so that it does not flap. */
const RESUME_MARGIN = 0.5;
/** The wait before a failed move or a passing disk error is tried again. It doubles each time. */
const RETRY_MS = { first: 5000, most: 600_000 };

/** Finds out whether a failed torrent can go on. It outlasts each fault, to space out the retries. */
class Recovery {
  private lastRetry: { at: number; waitMs: number } | undefined;

  constructor(private readonly runner: Runner) {}

  async hasPassed(fault: Fault, now: number): Promise<boolean> {
    const { data } = this.runner;
    if (fault.movingTo !== undefined) return this.retryMove(fault, fault.movingTo, now);
    if (fault.kind === 'missing') return !(await data.isStillMissing());
    if (fault.kind === 'low-space') return !(await data.findShortage(RESUME_MARGIN));
    if (!fault.mayPass) return false;
    // A drive that was pulled out gives errors first, and is unmounted later.
    const gone = await data.findMissingDrive();
    if (gone) this.runner.send({ type: 'rediagnose', fault: gone });
    return !gone && this.takeRetry(now);
  }

  /** The torrent stays failed meanwhile, so that a retry which fails sends no new event. */
  private async retryMove(fault: Fault, dir: string, now: number): Promise<boolean> {
    const { runner } = this;
    const { record, host } = runner;
    const space = fault.kind === 'disk-full' ? await host.storage().space?.(dir) : undefined;
    const isHopeless = space !== undefined && space.free < Math.min(record.length, record.wanted);
    this.lastRetry ??= { at: now, waitMs: 0 };
    if (isHopeless && now - this.lastRetry.at < RETRY_MS.most) return false;
    if (fault.kind !== 'missing' && !this.takeRetry(now)) return false;
    try {
      await moveAsOwed(runner);
      return true;
    } catch (error) {
      if (error instanceof Fault) runner.send({ type: 'rediagnose', fault: error });
      return false;
    }
  }

  /** Whether the next try is due. If it is, it counts as made. */
  private takeRetry(now: number): boolean {
    const { at = -Infinity, waitMs = 0 } = this.lastRetry ?? {};
    if (now - at < waitMs) return false;
    const isSameTrouble = now - at < 2 * RETRY_MS.most;
    const doubled = Math.min(Math.max(2 * waitMs, RETRY_MS.first), RETRY_MS.most);
    this.lastRetry = { at: now, waitMs: isSameTrouble ? doubled : RETRY_MS.first };
    return true;
  }
}

/** What a torrent does by the clock: save, watch its files and the free space, and go idle. */
export class Maintenance {
  private savedAt: number;
  private inspectedAt: number;
  private usedAt: number;
  private recovery: Recovery | undefined;

  constructor(private readonly runner: Runner) {
    this.savedAt = this.inspectedAt = this.usedAt = runner.now();
  }

  /** Someone has looked at it, and may again soon. */
  touch(now: number): void {
    this.usedAt = now;
  }

  /** Each second while it holds more than its record. Returns false once it holds no more. */
  tick(now: number): boolean {
    const { runner } = this;
    const { swarm, data, record, host } = runner;
    const { open } = data;
    swarm.updateTotals();
    if (this.isInUse()) this.usedAt = now;
    if (runner.working) return true;
    if (now - this.usedAt >= IDLE_MS) {
      if (!open && !swarm.connected) return this.forget();
      runner.attempt(() => this.sleep());
    } else if (open && host.store.durable && this.isSaveDue(now, open.unsaved)) {
      this.savedAt = now;
      runner.attempt(() => this.save());
    } else if (open && this.isInspectionDue(now)) {
      void this.inspect(now, true);
    }
    if (swarm.connected && record.left > 0 && host.store.durable && !host.disk.preallocate)
      this.watchSpace();
    return true;
  }

  isInspectionDue(now: number): boolean {
    const { data, record, working, fault } = this.runner;
    const pauseMs = data.open ? INSPECT_MS.open : INSPECT_MS.idle;
    return (
      !working &&
      (record.placed || fault !== undefined) &&
      now - this.inspectedAt >= pauseMs + record.fileCount * INSPECT_MS.perFile
    );
  }

  /** Notices changed or lost files, and a fault that has passed. It settles before any hashing. */
  inspect(now: number, deep: boolean): Promise<void> {
    const { runner } = this;
    const { data, record } = runner;
    if (deep) this.inspectedAt = now;
    const look = async (): Promise<void> => {
      if (runner.ended || runner.life.state === 'checking') return;
      const hadMetainfo = data.holdsMetainfo;
      const { fault } = runner;
      if (!fault) {
        if (!record.moveTo && (await data.looksChanged(deep))) await runner.reload();
      } else if (
        await (this.recovery ??= new Recovery(runner)).hasPassed(fault, now).catch(() => false)
      ) {
        runner.send({ type: 'recover' });
        await runner.reload();
      }
      if (!hadMetainfo) data.forget();
    };
    return runner.change(() => look().catch((error: unknown) => runner.diagnose(error)));
  }

  private isInUse(): boolean {
    const { swarm, record, hasReaders, data, host } = this.runner;
    if (hasReaders || data.activity || swarm.peers.size > 0) return true;
    const hasSources = swarm.knownAddresses > 0 || swarm.hasWebSeeds;
    // A one-off command has one torrent, and nothing to gain from forgetting its peers.
    return hasSources && (record.phase !== 'finished' || !host.store.durable);
  }

  private isSaveDue(now: number, hasNewPieces: boolean): boolean {
    if (hasNewPieces) return now - this.savedAt >= SAVE_DOWNLOAD_MS;
    const { swarm, unsaved } = this.runner;
    return (unsaved || swarm.lastTransferAt > this.savedAt) && now - this.savedAt >= SAVE_TOTALS_MS;
  }

  private async save(): Promise<void> {
    const { runner } = this;
    const { open } = runner.data;
    try {
      await open?.checkpoint();
    } catch (error) {
      runner.diskFailed(error);
      return;
    }
    runner.swarm.rememberPeers();
    await runner.saveProgress();
  }

  private watchSpace(): void {
    const { runner } = this;
    runner.data.findShortage().then(
      (shortage) => shortage && runner.attempt(() => runner.fail(shortage)),
      () => undefined,
    );
  }

  private async sleep(): Promise<void> {
    const { runner } = this;
    if (this.isInUse()) return;
    runner.send({ type: 'sleep' });
    const { record } = runner;
    if (record.phase === 'finished' && record.peers.splice(0).length > 0) runner.markUnsaved();
    await runner.unload();
  }

  private forget(): false {
    this.runner.data.forget();
    return false;
  }
}
