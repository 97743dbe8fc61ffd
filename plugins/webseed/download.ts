import { HttpClient, transportFor } from 'boojum/api';
import type {
  ActiveDownload,
  Disposable,
  Extensions,
  Logger,
  Random,
  RequestGuard,
} from 'boojum/api';
import type { Scheduler, SourceStatus, Supplier, Timer } from 'boojum/api';
import { WebSeed, type RetryState } from './web-seed.js';
import { RangeReader } from './reader.js';

const MAX_HOSTS_AT_ONCE = 4;
const RUN_BYTES = 16 * 1024 * 1024;
/** Snark does not signal when more data can be reserved, so an idle web seed checks this often. */
const POLL_MS = 500;
/** A host that sent this many useful bytes before it failed has its earlier failures forgotten. */
const PROGRESS_BYTES = 64 * 1024;

export interface DownloadServices {
  extensions: Extensions;
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  guard: RequestGuard;
}

/** A web seed that is being downloaded from. */
interface ActiveSeed {
  readonly seed: WebSeed;
  readonly supplier: Supplier;
  readonly reader: RangeReader;
  busy: boolean;
}

/** Downloads one torrent from a few of its web seeds at a time, using at most one on each host. */
export class WebDownload implements Disposable {
  private readonly seeds: WebSeed[];
  private readonly active = new Map<RetryState, ActiveSeed>();
  private readonly timer: Timer;

  constructor(
    private readonly torrent: ActiveDownload,
    hosts: Map<string, RetryState>,
    private readonly services: DownloadServices,
  ) {
    this.seeds = torrent.webSeeds.map((url) => new WebSeed(url, hosts));
    this.timer = services.scheduler.after(0, () => this.advance());
  }

  status(): SourceStatus[] {
    const now = this.services.scheduler.now();
    return this.seeds.map((each) => each.status(now, this.active.get(each.host)?.seed === each));
  }

  refresh(): void {
    for (const seed of this.seeds) seed.clearFailures();
    this.timer.schedule(0);
  }

  dispose(): void {
    this.seeds.length = 0;
    for (const worker of this.active.values()) this.end(worker);
    this.timer.cancel();
  }

  private advance(): void {
    const now = this.services.scheduler.now();
    // Web seeds that have never failed come first, so that dead ones cannot take up every slot.
    const waiting = this.active.size < MAX_HOSTS_AT_ONCE ? this.seeds : [];
    for (const seed of waiting.toSorted((a, b) => a.dueAt - b.dueAt || 0)) {
      const { url, host, dueAt } = seed;
      if (!url || this.active.has(host) || this.active.size >= MAX_HOSTS_AT_ONCE) continue;
      if (dueAt <= now) this.begin(seed, url);
      else if (dueAt < Infinity) this.timer.schedule(dueAt - now);
    }
    for (const worker of this.active.values()) if (!worker.busy) void this.work(worker);
  }

  private begin(seed: WebSeed, url: URL): void {
    const { extensions, scheduler, guard } = this.services;
    const { swarm, metainfo } = this.torrent;
    try {
      const client = new HttpClient(transportFor(extensions, swarm.network), guard);
      const supplier = this.torrent.join({
        label: seed.label,
        convicted: () => this.banHost(seed),
      });
      const reader = new RangeReader({ url, metainfo, client, supplier, scheduler });
      this.active.set(seed.host, { seed, supplier, reader, busy: false });
    } catch (error) {
      this.failed(seed, error);
    }
  }

  private async work(worker: ActiveSeed): Promise<void> {
    const { seed, supplier, reader } = worker;
    const isActive = (): boolean => this.active.get(seed.host) === worker;
    worker.busy = true;
    try {
      for (let last = -1; isActive();) {
        const range = supplier.reserve(RUN_BYTES);
        // Getting the same range twice means that delivering it did not help. Pause rather than
        // loop.
        if (!range || range.offset === last) break;
        last = range.offset;
        await reader.read(range);
        seed.clearFailures();
      }
      if (!isActive()) return;
      supplier.release();
      worker.busy = false;
      this.timer.schedule(POLL_MS);
    } catch (error) {
      if (!isActive()) return;
      if (reader.usefulBytes >= PROGRESS_BYTES) seed.clearFailures();
      this.end(worker);
      this.failed(seed, error);
    }
  }

  private failed(seed: WebSeed, error: unknown): void {
    const { scheduler, log, random } = this.services;
    const message = seed.failed(error, scheduler.now(), random);
    log.warn(`${this.torrent.swarm.name}: ${seed.label}: ${message}`);
    this.timer.schedule(0);
  }

  private banHost({ host }: WebSeed): void {
    host.ban('it sent wrong data, and is banned');
    const worker = this.active.get(host);
    if (worker) this.end(worker);
    this.timer.schedule(0);
  }

  private end({ seed, supplier, reader }: ActiveSeed): void {
    this.active.delete(seed.host);
    reader.close();
    void supplier.dispose();
  }
}
