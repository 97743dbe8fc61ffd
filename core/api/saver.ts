import { service } from './tokens.js';

/** Something that could not be written, and is being tried again. */
export interface Unsaved {
  /** A file's name, or a folder's for all the files in it: `snark.totals`, `torrents/`. */
  name: string;
  /** The whole sentence: `cannot save snark.totals: the disk is full`. */
  message: string;
}

/** Writes state that must reach the disk sooner or later, also when the disk is full just now. */
export interface Saver {
  /**
   * Calls `write`. If that fails, the user is told, and it is called again until it succeeds or a
   * later `write` is given for the same name. So it should write the state as it is at each call.
   * `name` is the path below the home folder. Resolves to the first call's error, if there is one.
   */
  save(name: string, write: () => Promise<void>): Promise<Error | undefined>;
  /** Only lists the name in `unsaved`, for a writer that retries and tells the user by itself. */
  markUnsaved(name: string, error: unknown): void;
  /** Stops trying the name, and takes it off the list. */
  forget(name: string): void;
  unsaved(): Unsaved[];
}
export const Saver = service<Saver>('core.Saver');

/** For code that runs outside a router. It tries once, and rejects if that fails. */
export const SAVE_ONCE: Saver = {
  save: (_name, write) => write().then(() => undefined),
  markUnsaved: () => undefined,
  forget: () => undefined,
  unsaved: () => [],
};
