import type { Disposable } from './disposable.js';
import { service, type ExtensionPoint } from './tokens.js';

/**
 * The contributions to all extension points. A plugin's contributions and watches end when the
 * plugin stops.
 */
export interface Extensions {
  /** The contributions at this moment, oldest first. */
  all<T>(point: ExtensionPoint<T>): readonly T[];
  contribute<T>(point: ExtensionPoint<T>, value: T): Disposable;
  /**
   * Calls `attach` for each contribution, present and future. When that contribution is withdrawn
   * or the watch ends, the value that `attach` returned is disposed and awaited.
   */
  watch<T>(point: ExtensionPoint<T>, attach: (value: T) => Disposable | undefined): Disposable;
}
export const Extensions = service<Extensions>('core.Extensions');
