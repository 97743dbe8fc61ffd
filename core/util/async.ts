import { asError } from './errors.js';

/** Settles as `work` does, or rejects with the signal's reason as soon as it is aborted. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(asError(signal.reason));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

/**
 * Like `Promise.all` over `map`, but runs at most `limit` calls at once. After a failure it starts
 * no more calls, waits for the running ones, and rejects.
 */
export async function mapLimited<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const queue = items[Symbol.iterator]();
  const results: R[] = [];
  const errors: unknown[] = [];
  let taken = 0;
  async function worker(): Promise<void> {
    for (let next = queue.next(); !next.done && errors.length === 0; next = queue.next()) {
      const index = taken++;
      results[index] = await work(next.value, index);
    }
  }
  await Promise.all(
    Array.from({ length: limit }, () => worker().catch((error: unknown) => errors.push(error))),
  );
  if (errors.length > 0) throw errors[0];
  return results;
}

type InTurn = <T>(work: () => Promise<T>) => Promise<T>;

/**
 * Makes a queue that runs async functions in order: each starts when the one before has settled.
 */
export function oneAtATime(): InTurn {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Like `oneAtATime`, with a separate queue for each key. An empty queue takes no memory. */
export class TurnsByKey {
  private readonly last = new Map<string, Promise<void>>();

  inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(work);
    const forget = (): void => {
      if (this.last.get(key) === turn) this.last.delete(key);
    };
    const turn = result.then(forget, forget);
    this.last.set(key, turn);
    return result;
  }

  /** Waits for all the work that has been queued so far. */
  async settled(): Promise<void> {
    await Promise.all(this.last.values());
  }
}
