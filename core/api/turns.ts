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
