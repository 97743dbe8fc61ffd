import { Fault } from './fault.js';
import { finishPendingMove } from './settle.js';
import type { Runner } from './runner.js';

const SAVE_DOWNLOAD_MS = 5000;
const SAVE_TOTALS_MS = 30_000;
const IDLE_MS = 60_000;
/** The time between inspections of a torrent's files. It grows with their number. */
const INSPECT_MS = { open: 2000, idle: 5000, perFile: 20 };

/** A download paused for space resumes only at 1.5 times the reserve, so that it does not flap. */
const RESUME_MARGIN = 0.5;
/** The wait before a failed move or a transient disk error is retried. It doubles each time. */
const RETRY_MS = { first: 5000, most: 600_000 };

/** Finds out whether a failed torrent can go on. It is kept between faults, for the back-off. */
class FaultRecovery {
  private lastRetry: { at: number; waitMs: number } | undefined;

  constructor(private readonly runner: Runner) {}

  async hasCleared(fault: Fault, now: number): Promise<boolean> {
    const { data } = this.runner;
    if (fault.movingTo !== undefined) return this.retryMove(fault, fault.movingTo, now);
    if (fault.kind === 'missing') return !(await data.isStillMissing());
    if (fault.kind === 'low-space') return !(await data.findLowSpace(RESUME_MARGIN));
    if (!fault.transient) return false;
    // An unplugged drive gives errors first, and is unmounted only later.
    const gone = await data.findMissingDrive();
    if (gone) this.runner.send({ type: 'rediagnose', fault: gone });
    return !gone && this.takeRetry(now);
  }

  /** The torrent stays failed meanwhile, so that a retry which fails sends no new event. */
  private async retryMove(fault: Fault, dir: string, now: number): Promise<boolean> {
    const { runner } = this;
    const { record, host } = runner;
    const space = fault.kind === 'disk-full' ? await host.storage().space?.(dir) : undefined;
    const lacksSpace = space !== undefined && space.free < Math.min(record.length, record.wanted);
    this.lastRetry ??= { at: now, waitMs: 0 };
    if (lacksSpace && now - this.lastRetry.at < RETRY_MS.most) return false;
    if (fault.kind !== 'missing' && !this.takeRetry(now)) return false;
    try {
      await finishPendingMove(runner);
      return true;
    } catch (error) {
      if (error instanceof Fault) runner.send({ type: 'rediagnose', fault: error });
      return false;
    }
  }

  /** Returns whether the next retry is due, and if so counts it as made. */
  private takeRetry(now: number): boolean {
    const { at = -Infinity, waitMs = 0 } = this.lastRetry ?? {};
    if (now - at < waitMs) return false;
    const isSameFault = now - at < 2 * RETRY_MS.most;
    const doubled = Math.min(Math.max(2 * waitMs, RETRY_MS.first), RETRY_MS.most);
    this.lastRetry = { at: now, waitMs: isSameFault ? doubled : RETRY_MS.first };
    return true;
  }
}

/** A torrent's timed work: saving, watching its files and the free space, and going idle. */
export class Maintenance {
  private savedAt: number;
  private inspectedAt: number;
  private usedAt: number;
  private recovery: FaultRecovery | undefined;

  constructor(private readonly runner: Runner) {
    this.savedAt = this.inspectedAt = this.usedAt = runner.now();
  }

  /** Postpones going idle, because the torrent has just been used. */
  touch(now: number): void {
    this.usedAt = now;
  }

  /** Called each second while more than the record is in memory. Returns false once it is not. */
  tick(now: number): boolean {
    const { runner } = this;
    const { swarm, data, record, host } = runner;
    const { open } = data;
    swarm.updateTotals();
    if (this.isInUse()) this.usedAt = now;
    if (runner.working) return true;
    if (now - this.usedAt >= IDLE_MS) {
      if (!open && !swarm.connected) {
        data.releaseMetainfo();
        return false;
      }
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

  /** Looks for changed or lost files, or for the end of a fault. It does not wait for hashing. */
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
        await (this.recovery ??= new FaultRecovery(runner))
          .hasCleared(fault, now)
          .catch(() => false)
      ) {
        runner.send({ type: 'recover' });
        await runner.reload();
      }
      if (!hadMetainfo) data.releaseMetainfo();
    };
    return runner.change(() => look().catch((error: unknown) => runner.diagnose(error)));
  }

  private isInUse(): boolean {
    const { swarm, record, hasReaders, data, host } = this.runner;
    if (hasReaders || data.activity || swarm.peers.size > 0) return true;
    const hasSources = swarm.knownAddresses > 0 || swarm.hasWebSeeds;
    // A one-off command has only one torrent, so it would save nothing by going idle.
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
    runner.data.findLowSpace().then(
      (lowSpace) => lowSpace && runner.attempt(() => runner.fail(lowSpace)),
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
}
