import { backOffMs, type Disposable, type Scheduler, type Timer } from '../../../core/api/index.js';
import { type DatagramUser, type PeerAddress } from '../../snark/api/index.js';
import type { DatagramPort } from '../udp-ports.js';
import type { Association, AssociationUser } from './association.js';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 5 * 60_000;
/** At most this many datagrams wait while an association is being set up. */
const MAX_WAITING = 64;

export interface RelayServices {
  scheduler: Scheduler;
  permits(to: PeerAddress): boolean;
  associate(user: AssociationUser): Promise<Association>;
  onUp(listener: () => void): Disposable;
}

/** A UDP port on the proxy. Its association is set up again whenever it is lost. */
export class RelayedPort implements DatagramPort {
  private association: Association | undefined;
  /** Present while an association is being set up. */
  private waiting: [Uint8Array, PeerAddress][] | undefined;
  private failures = 0;
  private closed = false;
  private readonly retry: Timer;
  private readonly watch: Disposable;

  constructor(
    /** Only identifies this port locally. The proxy chooses the number that peers see. */
    readonly port: number,
    private readonly deliver: DatagramUser['message'],
    private readonly services: RelayServices,
  ) {
    this.retry = services.scheduler.timer(() => this.open());
    this.watch = services.onUp(() => {
      this.failures = 0;
      void this.open();
    });
    void this.open();
  }

  send(message: Uint8Array, to: PeerAddress): boolean {
    const { association, waiting } = this;
    if (!this.services.permits(to)) return false;
    if (association) association.send(message, to);
    else if (waiting && waiting.length < MAX_WAITING) waiting.push([message, to]);
    else return false;
    return true;
  }

  close(): void {
    this.closed = true;
    void this.watch.dispose();
    this.retry.cancel();
    this.association?.close();
    this.association = undefined;
  }

  private async open(): Promise<void> {
    const { services } = this;
    if (this.association ?? this.waiting) return;
    const waiting: [Uint8Array, PeerAddress][] = (this.waiting = []);
    this.association = await services
      .associate({
        ended: () => this.lost(),
        message: (message, from) => {
          this.failures = 0;
          if (services.permits(from)) this.deliver(message, from);
        },
      })
      .catch(() => undefined);
    this.waiting = undefined;
    if (this.closed) this.close();
    else if (this.association) for (const [message, to] of waiting) this.send(message, to);
    else this.lost();
  }

  private lost(): void {
    this.association = undefined;
    this.retry.force(backOffMs(++this.failures, FIRST_RETRY_MS, LONGEST_RETRY_MS, Math.random));
  }
}
