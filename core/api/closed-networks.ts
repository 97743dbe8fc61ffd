// The router closes a network while a privacy setting may be mistyped or is not yet in force. A
// Transport must send nothing on a closed network, and learns of one through this module.
import { subscribe, type Disposable } from './disposable.js';
import type { Extensions } from './extensions.js';
import { extensionPoint } from './tokens.js';

/** A reason to send nothing on some networks. Its texts never contain a password. */
export interface ClosedNetwork {
  readonly networks: readonly string[];
  /** What is wrong and where, without a leading capital or a full stop. */
  readonly message: string;
  /** What the user can do about it. */
  readonly advice: string | null;
}
export const ClosedNetwork = extensionPoint<ClosedNetwork>('core.ClosedNetwork');

/** The oldest reason why nothing may be sent on a network, if there is one. */
export const whyClosed = (extensions: Extensions, network: string): ClosedNetwork | undefined =>
  extensions.all(ClosedNetwork).find(({ networks }) => networks.includes(network));

export const describeClosure = ({ message, advice }: ClosedNetwork): string =>
  advice === null ? message : `${message}; ${advice}`;

/** Caches whether one network is closed, so that it is cheap to check before each datagram. */
export class NetworkClosure {
  /** Undefined while the network is open. */
  reason: ClosedNetwork | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(extensions: Extensions, network: string) {
    const update = (): void => {
      const before = this.reason;
      this.reason = whyClosed(extensions, network);
      if (this.reason !== before) for (const listener of [...this.listeners]) listener();
    };
    extensions.watch(ClosedNetwork, () => {
      update();
      return { dispose: update };
    });
  }

  /** Calls `listener` when the network closes or reopens, or the reason for closing it changes. */
  onChange(listener: () => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  assertOpen(): void {
    if (this.reason) throw new Error(describeClosure(this.reason));
  }
}
