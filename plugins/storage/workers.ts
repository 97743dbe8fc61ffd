import { once, setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { inject, injectable } from 'inversify';
import { failure, PluginContext, Scheduler, Settings } from '../../core/api/index.js';
import type { Lifecycle, Timer } from '../../core/api/index.js';
import type { JobFailure } from './batch-jobs.js';
import type { Jobs } from './disk-worker.js';
import { totalLength } from './extents.js';
import { settings } from './settings.js';

/** More readers than this only make a disk seek. */
const USUAL_THREADS = 4;
const IDLE_MS = 5000;

type Job<K extends keyof Jobs> = Parameters<Jobs[K]>[0];
type Result<K extends keyof Jobs> = ReturnType<Jobs[K]>;

export function jobError(verb: 'read' | 'write', { path, code, message }: JobFailure): Error {
  return failure(`cannot ${verb} ${path}`, Object.assign(new Error(message), { code }));
}

/** The threads that hash pieces and run batch jobs. They start on demand and end when idle. */
@injectable()
export class DiskWorkers implements Lifecycle {
  readonly size: number;
  private readonly workers = new Set<Worker>();
  private readonly idle: Worker[] = [];
  private readonly waiting: (() => void)[] = [];
  private readonly spareBytes: Uint8Array[] = [];
  private readonly stopped = new AbortController();
  private readonly idleTimer: Timer;

  constructor(
    @inject(Settings) config: Settings,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(PluginContext) private readonly context: PluginContext,
  ) {
    this.size = config.get(settings.hashThreads) || Math.min(USUAL_THREADS, availableParallelism());
    setMaxListeners(0, this.stopped.signal);
    this.idleTimer = scheduler.timer(() => {
      this.spareBytes.length = 0;
      return this.terminate(this.idle.splice(0));
    });
  }

  async stop(): Promise<void> {
    this.stopped.abort(new Error('the storage plugin has stopped'));
    for (const wake of this.waiting.splice(0)) wake();
    await this.terminate([...this.workers]);
  }

  /** Starts the threads ahead of work that is sure to come. */
  warmUp(): void {
    while (!this.stopped.signal.aborted && this.workers.size < this.size) {
      const worker = this.spawn();
      // A thread that fails to start must not be given a job, which would wait for ever.
      worker.once('error', () => {
        const at = this.idle.indexOf(worker);
        if (at >= 0) void this.terminate(this.idle.splice(at, 1));
      });
      this.idle.push(worker);
    }
    this.idleTimer.force(IDLE_MS);
  }

  run<K extends keyof Jobs>(kind: K, job: Job<K>): Promise<Result<K>> {
    return this.withWorker((worker) => this.ask(worker, kind, job));
  }

  /** Copies the bytes once a thread is free, into a reused buffer, since new pages are slow. */
  write(chunks: readonly Uint8Array[], parts: Job<'write'>['parts']): Promise<Result<'write'>> {
    return this.withWorker(async (worker) => {
      const length = totalLength(chunks);
      const spare = this.spareBytes.pop();
      const bytes =
        spare && spare.length >= length ? spare : new Uint8Array(new SharedArrayBuffer(length));
      let at = 0;
      for (const chunk of chunks) {
        bytes.set(chunk, at);
        at += chunk.length;
      }
      const result = await this.ask(worker, 'write', { bytes, parts });
      this.spareBytes.push(bytes);
      return result;
    });
  }

  private async ask<K extends keyof Jobs>(
    worker: Worker,
    kind: K,
    job: Job<K>,
  ): Promise<Result<K>> {
    worker.postMessage({ kind, job });
    const [result] = (await once(worker, 'message', { signal: this.stopped.signal })) as [
      Result<K>,
    ];
    return result;
  }

  private async withWorker<R>(use: (worker: Worker) => Promise<R>): Promise<R> {
    const { signal } = this.stopped;
    while (!signal.aborted && this.idle.length === 0 && this.workers.size >= this.size) {
      await new Promise<void>((wake) => this.waiting.push(wake));
    }
    signal.throwIfAborted();
    const worker = this.idle.pop() ?? this.spawn();
    try {
      const result = await use(worker);
      this.idle.push(worker);
      this.idleTimer.force(IDLE_MS);
      return result;
    } catch (error) {
      await this.terminate([worker]);
      throw error;
    } finally {
      this.waiting.shift()?.();
    }
  }

  private spawn(): Worker {
    const worker = new Worker(join(this.context.dir, 'disk-worker.js'));
    this.workers.add(worker);
    return worker;
  }

  private async terminate(workers: Worker[]): Promise<void> {
    for (const worker of workers) this.workers.delete(worker);
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
