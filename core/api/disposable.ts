/** A handle that undoes a registration, or closes what was opened. */
export interface Disposable {
  dispose(): void | Promise<void>;
}

/**
 * Adds a listener to a set until the result is disposed. A listener added twice is called twice.
 */
export function subscribe<A extends unknown[]>(
  listeners: Set<(...args: A) => void>,
  listener: (...args: A) => void,
): Disposable {
  const own = (...args: A): void => listener(...args);
  listeners.add(own);
  return { dispose: () => void listeners.delete(own) };
}
