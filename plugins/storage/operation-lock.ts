/** Lets a storage's reads and writes run together, while a change of paths runs alone. */
export class OperationLock {
  private readonly running = new Set<Promise<unknown>>();
  private exclusive: Promise<unknown> | undefined;

  async run<R>(start: () => Promise<R>): Promise<R> {
    while (this.exclusive) await this.exclusive;
    const work = start();
    this.running.add(work);
    try {
      return await work;
    } finally {
      this.running.delete(work);
    }
  }

  async runExclusive(start: () => Promise<void>): Promise<void> {
    while (this.exclusive) await this.exclusive;
    const work = Promise.allSettled(this.running).then(start);
    this.exclusive = work.catch(() => undefined).then(() => (this.exclusive = undefined));
    return work;
  }
}
