/** A container key that carries its type. Symbols are global, so any copy of inversify can use it. */
export type Token<T> = symbol & (abstract new (...args: never[]) => T);

/** A key under which any number of plugins contribute values. */
export type ExtensionPoint<T> = Token<T> & { readonly many: true };

const SERVICE = 'boojum.service.';
const POINT = 'boojum.point.';

/** Names a service. Once its plugin has started, other plugins can inject it. */
export function service<T>(name: string): Token<T> {
  return Symbol.for(SERVICE + name) as Token<T>;
}

/**
 * Names an extension point. A value that a plugin binds to it is contributed while the plugin runs.
 */
export function extensionPoint<T>(name: string): ExtensionPoint<T> {
  return Symbol.for(POINT + name) as ExtensionPoint<T>;
}

const isUnder = (prefix: string, id: unknown): boolean =>
  typeof id === 'symbol' && Symbol.keyFor(id)?.startsWith(prefix) === true;

export const isService = (id: unknown): id is Token<unknown> => isUnder(SERVICE, id);
export const isExtensionPoint = (id: unknown): id is ExtensionPoint<unknown> => isUnder(POINT, id);
