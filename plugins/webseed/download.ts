import { HttpClient, transportFor } from 'boojum/api';
import type { Demand, Disposable, Extensions, Logger, Random, RequestGuard } from 'boojum/api';
import type { Scheduler, SourceStatus, Supplier, Timer } from 'boojum/api';
import { Mirror, type Standing } from './mirror.js';
import { RangeReader } from './reader.js';

const MAX_HOSTS_AT_ONCE = 4;
const RUN_BYTES = 16 * 1024 * 1024;
/** Nothing tells us when there is something to reserve again, so we look this often. */
const LOOK_MS = 500;
/** A host that sent this much before it failed starts with a clean record. */
const PROGRESS_BYTES = 64 * 1024;

export interface DownloadServices {
  extensions: Extensions;
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  guard: RequestGuard;
}

/** A mirror at work. */
interface Shift {
  readonly mirror: Mirror;
  readonly supplier: Supplier;
  readonly reader: RangeReader;
  busy: boolean;
}

/** Keeps a few of one torrent's web seeds at work, one on each host. */
export class WebDownload implements Disposable {
  private readonly mirrors: Mirror[];
  private readonly shifts = new Map<Standing, Shift>();
  private readonly timer: Timer;

  constructor(
    private readonly demand: Demand,
    hosts: Map<string, Standing>,
    private readonly services: DownloadServices,
  ) {
    this.mirrors = demand.webSeeds.map((url) => new Mirror(url, hosts));
    this.timer = services.scheduler.after(0, () => this.advance());
  }

  status(): SourceStatus[] {
    const now = this.services.scheduler.now();
    return this.mirrors.map((each) =>
      each.status(now, this.shifts.get(each.host)?.mirror === each),
    );
  }

  refresh(): void {
    for (const mirror of this.mirrors) mirror.forgive();
    this.timer.schedule(0);
  }

  dispose(): void {
    this.mirrors.length = 0;
    for (const shift of this.shifts.values()) this.end(shift);
    this.timer.cancel();
  }

  private advance(): void {
    const now = this.services.scheduler.now();
    // Those that have never failed come first, so that dead ones cannot keep every place.
    const waiting = this.shifts.size < MAX_HOSTS_AT_ONCE ? this.mirrors : [];
    for (const mirror of waiting.toSorted((a, b) => a.dueAt - b.dueAt || 0)) {
      const { url, host, dueAt } = mirror;
      if (!url || this.shifts.has(host) || this.shifts.size >= MAX_HOSTS_AT_ONCE) continue;
      if (dueAt <= now) this.begin(mirror, url);
      else if (dueAt < Infinity) this.timer.schedule(dueAt - now);
    }
    for (const shift of this.shifts.values()) if (!shift.busy) void this.work(shift);
  }

  private begin(mirror: Mirror, url: URL): void {
    const { extensions, scheduler, guard } = this.services;
    const { swarm, metainfo } = this.demand;
    try {
      const client = new HttpClient(transportFor(extensions, swarm.network), guard);
      const supplier = this.demand.join({
        label: mirror.label,
        convicted: () => this.convict(mirror),
      });
      const reader = new RangeReader({ url, metainfo, client, supplier, scheduler });
      this.shifts.set(mirror.host, { mirror, supplier, reader, busy: false });
    } catch (error) {
      this.failed(mirror, error);
    }
  }

  private async work(shift: Shift): Promise<void> {
    const { mirror, supplier, reader } = shift;
    const isOn = (): boolean => this.shifts.get(mirror.host) === shift;
    shift.busy = true;
    try {
      for (let last = -1; isOn();) {
        const range = supplier.reserve(RUN_BYTES);
        // What was delivered and is wanted again may go on being so, and must not be asked in a loop.
        if (!range || range.offset === last) break;
        last = range.offset;
        await reader.read(range);
        mirror.forgive();
      }
      if (!isOn()) return;
      supplier.release();
      shift.busy = false;
      this.timer.schedule(LOOK_MS);
    } catch (error) {
      if (!isOn()) return;
      if (reader.usefulBytes >= PROGRESS_BYTES) mirror.forgive();
      this.end(shift);
      this.failed(mirror, error);
    }
  }

  private failed(mirror: Mirror, error: unknown): void {
    const { scheduler, log, random } = this.services;
    const message = mirror.failed(error, scheduler.now(), random);
    log.warn(`${this.demand.swarm.name}: ${mirror.label}: ${message}`);
    this.timer.schedule(0);
  }

  private convict({ host }: Mirror): void {
    host.ban('it sent wrong data, and is banned');
    const shift = this.shifts.get(host);
    if (shift) this.end(shift);
    this.timer.schedule(0);
  }

  private end({ mirror, supplier, reader }: Shift): void {
    this.shifts.delete(mirror.host);
    reader.close();
    void supplier.dispose();
  }
}
