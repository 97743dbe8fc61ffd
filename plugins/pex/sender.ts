import { formatAddress } from 'boojum/api';
import type { ExtensionChannel, PeerAddress, Scheduler, Timer } from 'boojum/api';
import type { Dialect } from './dialects.js';
import { MAX_LISTED, writeChanges, type Changes } from './messages.js';

/**
 * BEP 11 allows one message a minute, and after the first, 50 additions and 50 removals in each.
 */
const INTERVAL_MS = 60_000;
const MAX_CHANGES = 50;
/** How often to check whether there is anything to put in the first message. */
const FIRST_POLL_MS = 2000;

/** Tells one peer which other peers we have connected to or lost. */
export class PexSender {
  private readonly sent = new Map<string, PeerAddress>();
  private readonly timer: Timer;
  private hasSent = false;

  constructor(
    private readonly channel: ExtensionChannel,
    private readonly dialect: Dialect,
    scheduler: Scheduler,
  ) {
    this.timer = scheduler.after(0, () => this.sendChanges());
  }

  close(): void {
    this.timer.cancel();
  }

  private sendChanges(): void {
    // Nothing is sent before the metadata is known, because it may show the torrent to be private.
    const changes = this.channel.swarm.info() && this.takeChanges();
    const hasChanges = changes && changes.added.length + changes.dropped.length > 0;
    this.hasSent ||= hasChanges === true;
    this.timer.force(this.hasSent ? INTERVAL_MS : FIRST_POLL_MS);
    if (hasChanges) this.channel.send(writeChanges(changes, this.dialect));
  }

  private takeChanges(): Changes {
    const { swarm, address: recipient, listenAddress } = this.channel;
    const current = new Map(swarm.peers().map((peer) => [formatAddress(peer.address), peer]));
    current.delete(formatAddress(listenAddress ?? recipient));
    const added = [...current]
      .filter(
        ([key, { address }]) => !this.sent.has(key) && this.dialect.mayShare(address, recipient),
      )
      .slice(0, this.hasSent ? MAX_CHANGES : MAX_LISTED);
    const dropped = [...this.sent].filter(([key]) => !current.has(key)).slice(0, MAX_CHANGES);
    for (const [key, { address }] of added) this.sent.set(key, address);
    for (const [key] of dropped) this.sent.delete(key);
    return { added: added.map(([, peer]) => peer), dropped: dropped.map(([, address]) => address) };
  }
}
