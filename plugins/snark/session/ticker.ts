import type { SnarkTorrent } from '../torrent/torrent.js';
import type { Preferences } from './preferences.js';
import { goalReached, review } from './queue.js';
import type { TorrentRegistry } from './registry.js';

/** How many stopped torrents have their files looked at each second, besides one other. */
const FAULTS_EACH_TICK = 500;
/** While nothing happens, so many torrents put a second more between sweeps of them all. */
const SWEPT_EACH_TICK = 1000;
/** After a start, so many seeds begin to announce each second. */
const SEARCHES_EACH_TICK = 500;

/** What the session does for its torrents each second. The idle ones cost next to nothing. */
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
    const sweeps = registry.changed || ++this.ticksSinceSweep * SWEPT_EACH_TICK >= inOrder.length;
    if (sweeps) {
      registry.changed = false;
      this.ticksSinceSweep = 0;
      for (const runner of review(inOrder, preferences.queue, now)) void runner.change();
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
    // Those that had no turn get it at the next tick.
    registry.changed ||= faultsLeft < 0;
    await Promise.all(stops);
  }

  private startNextSearches(): void {
    for (const { runner } of this.notSearching.splice(0, SEARCHES_EACH_TICK)) void runner.change();
  }
}
