import { errorCode, type Extensions, type Logger, type Scheduler } from '../../core/api/index.js';
import type { AcceptPeer, Connection, Listener, PeerAddress } from '../snark/api/index.js';
import { Carrier, type CarrierSockets } from './api/carrier.js';
import { dialWithFallBack, type DialAttempt } from './fall-back.js';

const DEFAULT_RANK = 100;
/** A port that is free for one carrier can be taken for the next, and then another port is tried. */
const PORT_ATTEMPTS = 10;

const rankOf = ({ rank = DEFAULT_RANK }: Carrier): number => rank;

/** Dials and accepts peers over all the carriers that are contributed. */
export class Carriers {
  constructor(
    private readonly extensions: Extensions,
    private readonly scheduler: Scheduler,
    private readonly log: Logger,
  ) {}

  async dial(
    address: PeerAddress,
    signal: AbortSignal,
    sockets: CarrierSockets,
  ): Promise<Connection> {
    const isAvoided = (carrier: Carrier): number => Number(carrier.avoids?.(address) ?? false);
    const attempts = this.byRank()
      .sort((a, b) => isAvoided(a) - isAvoided(b))
      .flatMap((carrier): DialAttempt[] => {
        const dial = carrier.dial?.bind(carrier);
        return dial ? [async (signal) => dial(address, signal, sockets)] : [];
      });
    if (attempts.length === 0) throw new Error('no running carrier can dial a peer');
    return dialWithFallBack(attempts, this.scheduler, signal);
  }

  /** A carrier that is contributed later joins on the same port, and one that is withdrawn leaves. */
  async listen(wanted: number, accept: AcceptPeer, sockets: CarrierSockets): Promise<Listener> {
    const open = async (carrier: Carrier, port: number) => carrier.listen?.(port, accept, sockets);
    const { port, listeners } = await this.openOnOnePort(wanted, open);
    const watch = this.extensions.watch(Carrier, (carrier) => {
      const opening = listeners.has(carrier)
        ? Promise.resolve(listeners.get(carrier))
        : open(carrier, port).catch((error: unknown) => {
            this.warn(carrier, error);
            return undefined;
          });
      listeners.delete(carrier);
      return { dispose: async () => (await opening)?.dispose() };
    });
    // The carriers that remain in the map were withdrawn while the ports were opening.
    await closeAll(listeners);
    return { port, dispose: () => watch.dispose() };
  }

  /** Rejects if the first carrier cannot listen. The failure of any other is only logged. */
  private async openOnOnePort(
    wanted: number,
    open: (carrier: Carrier, port: number) => Promise<Listener | undefined>,
    attempt = 1,
  ): Promise<{ port: number; listeners: Map<Carrier, Listener | undefined> }> {
    const listeners = new Map<Carrier, Listener | undefined>();
    let port = wanted;
    for (const carrier of this.byRank()) {
      try {
        const listener = await open(carrier, port);
        listeners.set(carrier, listener);
        port ||= listener?.port ?? 0;
      } catch (error) {
        if (listeners.size === 0) throw error;
        if (wanted === 0 && errorCode(error) === 'EADDRINUSE' && attempt < PORT_ATTEMPTS) {
          await closeAll(listeners);
          return this.openOnOnePort(wanted, open, attempt + 1);
        }
        this.warn(carrier, error);
        listeners.set(carrier, undefined);
      }
    }
    return { port, listeners };
  }

  private byRank(): Carrier[] {
    return this.extensions.all(Carrier).toSorted((a, b) => rankOf(a) - rankOf(b));
  }

  private warn({ name }: Carrier, error: unknown): void {
    this.log.warn(`peers cannot reach us by ${name}`, error);
  }
}

async function closeAll(listeners: Map<Carrier, Listener | undefined>): Promise<void> {
  for (const listener of listeners.values()) await listener?.dispose();
}
