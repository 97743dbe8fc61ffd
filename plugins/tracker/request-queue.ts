import type { Scheduler } from '../../core/api/index.js';

/** The priorities of announces, highest first. */
const PRIORITIES = ['stopping', 'download', 'seed'] as const;
export type Priority = (typeof PRIORITIES)[number];

/**
 * An announce starts only while its tracker has fewer requests in progress than this. The limit for
 * seeds leaves room for downloads. The limit for `stopped` is high, because it has a short
 * deadline.
 */
export const AT_ONCE: Record<Priority, number> = { stopping: 32, download: 8, seed: 6 };
/** A request that takes this long to fail is taken to have had no answer. */
const SILENCE_MS = 10_000;

export interface TrackerRequest {
  send(signal: AbortSignal): Promise<unknown>;
  /** Called if `send` has failed, or was skipped because the tracker answers no requests. */
  failed?(error: unknown): void;
}

/** A request in a tracker's queue, which its sender can wait for, promote or cancel. */
export class QueuedRequest {
  /** Never rejects. */
  readonly done: Promise<void>;
  private finish!: () => void;
  private control: AbortController | undefined;

  constructor(
    private readonly queue: TrackerQueue,
    private readonly request: TrackerRequest,
  ) {
    this.done = new Promise((resolve) => (this.finish = resolve));
  }

  get sent(): boolean {
    return this.control !== undefined;
  }

  /** Raises a waiting seed's request to the priority of a download. */
  promote(): void {
    if (this.queue.waiting.seed.delete(this)) this.queue.add(this, 'download');
  }

  cancel(): void {
    if (this.control) this.control.abort();
    else if (PRIORITIES.some((priority) => this.queue.waiting[priority].delete(this)))
      this.finish();
  }

  async send(): Promise<void> {
    this.control = new AbortController();
    await this.request.send(this.control.signal);
    this.finish();
  }

  fail(error: unknown): void {
    this.request.failed?.(error);
    this.finish();
  }
}

/** The requests for one tracker. */
class TrackerQueue {
  readonly waiting: Record<Priority, Set<QueuedRequest>> = {
    stopping: new Set(),
    download: new Set(),
    seed: new Set(),
  };
  private running = 0;
  private heardAt = -Infinity;

  constructor(
    private readonly scheduler: Pick<Scheduler, 'now'>,
    private readonly emptied: () => void,
  ) {}

  add(queued: QueuedRequest, priority: Priority): void {
    this.waiting[priority].add(queued);
    this.advance();
  }

  private advance(): void {
    for (const priority of PRIORITIES) {
      for (const queued of this.waiting[priority]) {
        if (this.running >= AT_ONCE[priority]) return;
        this.waiting[priority].delete(queued);
        void this.run(queued);
      }
    }
    if (this.running === 0) this.emptied();
  }

  private async run(queued: QueuedRequest): Promise<void> {
    const sentAt = this.scheduler.now();
    this.running++;
    try {
      await queued.send();
      this.heardAt = this.scheduler.now();
    } catch (error) {
      queued.fail(error);
      if (this.scheduler.now() - sentAt < SILENCE_MS) this.heardAt = this.scheduler.now();
      else if (this.heardAt <= sentAt) this.failWaiting(error);
    }
    this.running--;
    this.advance();
  }

  /** Fails the waiting requests for a dead tracker, which could take hours to time out in turn. */
  private failWaiting(error: unknown): void {
    for (const requests of [this.waiting.download, this.waiting.seed]) {
      for (const queued of requests) queued.fail(error);
      requests.clear();
    }
  }
}

/** Limits concurrent requests to each tracker. Each has its own queue, so none delays another. */
export class TrackerQueues {
  private readonly queues = new Map<string, TrackerQueue>();

  constructor(private readonly scheduler: Pick<Scheduler, 'now'>) {}

  submit(tracker: string, priority: Priority, request: TrackerRequest): QueuedRequest {
    const queue =
      this.queues.get(tracker) ??
      new TrackerQueue(this.scheduler, () => this.queues.delete(tracker));
    this.queues.set(tracker, queue);
    const queued = new QueuedRequest(queue, request);
    queue.add(queued, priority);
    return queued;
  }
}
