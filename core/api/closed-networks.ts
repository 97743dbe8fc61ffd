// The router closes a network while it is in doubt about a privacy setting. Transports obey here.
import { subscribe, type Disposable } from './disposable.js';
import type { Extensions } from './extensions.js';
import { extensionPoint } from './tokens.js';

/** A reason to send nothing on some networks. It holds no password. */
export interface ClosedNetwork {
  readonly networks: readonly string[];
  /** What is wrong and where, with no capital or full stop. */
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

/** Follows whether one network is closed, so that asking costs nothing for each datagram. */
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

  /** Called when the network closes or reopens, and when it stays closed for another reason. */
  onChange(listener: () => void): Disposable {
    return subscribe(this.listeners, listener);
  }

  assertOpen(): void {
    if (this.reason) throw new Error(describeClosure(this.reason));
  }
}
