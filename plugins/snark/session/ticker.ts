import type { SnarkTorrent } from '../torrent/torrent.js';
import type { Preferences } from './preferences.js';
import { goalReached, reviewQueue } from './queue.js';
import type { TorrentRegistry } from './registry.js';

/** How many failed torrents are inspected each second. One other torrent is inspected too. */
const FAULTS_EACH_TICK = 500;
/** While nothing happens, sweeps of all torrents are one second apart for each 1,000. */
const SWEPT_EACH_TICK = 1000;
/** After a start, this many seeds begin to announce each second. */
const SEARCHES_EACH_TICK = 500;

/** Does the session's work for its torrents each second. Idle torrents cost almost nothing. */
export class Ticker {
  private notSearching: SnarkTorrent[] = [];
  private nextToInspect = 0;
  private ticksSinceSweep = 0;

  constructor(
    private readonly registry: TorrentRegistry,
    private readonly preferences: Preferences,
  ) {}

  /** Starts the searches that were held back while the session was restored. */
  startSearches(torrents: readonly SnarkTorrent[]): void {
    this.notSearching = torrents.filter(({ runner }) => runner.running && !runner.swarm.searching);
    this.startNextSearches();
  }

  async tick(now: number, uptimeMs: number): Promise<void> {
    const { registry, preferences } = this;
    const { busy, inOrder } = registry;
    for (const torrent of busy) if (!torrent.maintenance.tick(now)) busy.delete(torrent);
    this.startNextSearches();
    const sweeps =
      registry.takeChanged() || ++this.ticksSinceSweep * SWEPT_EACH_TICK >= inOrder.length;
    if (sweeps) {
      this.ticksSinceSweep = 0;
      for (const runner of reviewQueue(inOrder, preferences.queue, now)) void runner.change();
    }
    const next = inOrder[this.nextToInspect++ % inOrder.length];
    if (next?.maintenance.isInspectionDue(now)) void next.maintenance.inspect(now, true);
    let faultsLeft = FAULTS_EACH_TICK;
    const stops: Promise<void>[] = [];
    for (const torrent of sweeps ? inOrder : busy) {
      const { runner, record, maintenance } = torrent;
      const goal = runner.running ? goalReached(record, preferences, uptimeMs) : undefined;
      if (goal) stops.push(torrent.reachGoal(goal));
      if (runner.fault && maintenance.isInspectionDue(now) && faultsLeft-- > 0)
        void maintenance.inspect(now, true);
    }
    // Failed torrents that were not inspected get their turn at the next tick.
    if (faultsLeft < 0) registry.markChanged();
    await Promise.all(stops);
  }

  private startNextSearches(): void {
    for (const { runner } of this.notSearching.splice(0, SEARCHES_EACH_TICK)) void runner.change();
  }
}
