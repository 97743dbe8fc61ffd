import { service } from './tokens.js';

/** A file that could not be written. The write is being retried. */
export interface Unsaved {
  /** A file's name, or a folder's for all the files in it: `snark.totals`, `torrents/`. */
  name: string;
  /** The message for the user: `cannot save snark.totals: the disk is full`. */
  message: string;
}

/** Writes state to the home folder, and retries while that fails, as it does on a full disk. */
export interface Saver {
  /**
   * Calls `write`. If that fails, the user is told, and `write` is retried until it succeeds or a
   * later `save` of the same name replaces it. So `write` should write the state as it is at each
   * call. `name` is the path below the home folder. Resolves to the first call's error, if any.
   */
  save(name: string, write: () => Promise<void>): Promise<Error | undefined>;
  /**
   * Adds the name to `unsaved` and does nothing else. It is for a writer that retries and tells the
   * user by itself.
   */
  markUnsaved(name: string, error: unknown): void;
  /** Stops retrying the name, and removes it from `unsaved`. */
  forget(name: string): void;
  unsaved(): Unsaved[];
}
export const Saver = service<Saver>('core.Saver');

/** A Saver for code that runs outside a router. It tries once, and rejects if that fails. */
export const SAVE_ONCE: Saver = {
  save: (_name, write) => write().then(() => undefined),
  markUnsaved: () => undefined,
  forget: () => undefined,
  unsaved: () => [],
};
