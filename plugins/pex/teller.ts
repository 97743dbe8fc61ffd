import { formatAddress } from 'boojum/api';
import type { ExtensionChannel, PeerAddress, Scheduler, Timer } from 'boojum/api';
import type { Dialect } from './dialects.js';
import { MAX_LISTED, writeChanges, type Changes } from './messages.js';

/** BEP 11: one message a minute, and after the first, 50 changes each way. */
const INTERVAL_MS = 60_000;
const MAX_CHANGES = 50;
/** How often to look for something to put in the first message. */
const FIRST_LOOK_MS = 2000;

/** Keeps one peer told of whom we are connected to. */
export class Teller {
  private readonly told = new Map<string, PeerAddress>();
  private readonly timer: Timer;
  private hasSpoken = false;

  constructor(
    private readonly channel: ExtensionChannel,
    private readonly dialect: Dialect,
    scheduler: Scheduler,
  ) {
    this.timer = scheduler.after(0, () => this.tell());
  }

  close(): void {
    this.timer.cancel();
  }

  private tell(): void {
    // A magnet may yet turn out to be private.
    const changes = this.channel.swarm.info() && this.takeChanges();
    const hasNews = changes && changes.added.length + changes.dropped.length > 0;
    this.hasSpoken ||= hasNews === true;
    this.timer.force(this.hasSpoken ? INTERVAL_MS : FIRST_LOOK_MS);
    if (hasNews) this.channel.send(writeChanges(changes, this.dialect));
  }

  private takeChanges(): Changes {
    const { swarm, address: listener, listenAddress } = this.channel;
    const current = new Map(swarm.peers().map((peer) => [formatAddress(peer.address), peer]));
    current.delete(formatAddress(listenAddress ?? listener));
    const added = [...current]
      .filter(
        ([key, { address }]) => !this.told.has(key) && this.dialect.concerns(address, listener),
      )
      .slice(0, this.hasSpoken ? MAX_CHANGES : MAX_LISTED);
    const dropped = [...this.told].filter(([key]) => !current.has(key)).slice(0, MAX_CHANGES);
    for (const [key, { address }] of added) this.told.set(key, address);
    for (const [key] of dropped) this.told.delete(key);
    return { added: added.map(([, peer]) => peer), dropped: dropped.map(([, address]) => address) };
  }
}
