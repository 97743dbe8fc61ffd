import type { ExtensionChannel, Scheduler, Timer } from 'boojum/api';
import { blockOf, blocksIn, writeMessage } from './messages.js';

/** This makes 2 MiB/s, so that a peer which requests every block at once is not flooded. */
const BLOCKS_PER_ROUND = 32;
const ROUND_MS = 250;
/**
 * A peer may fetch the metadata this many times (BEP 9's flood protection). An honest peer needs
 * several when other peers send it false data.
 */
const COPIES_PER_PEER = 8;

/** Answers one peer's requests. */
export class MetadataServer {
  private readonly queue: number[] = [];
  private readonly round: Timer;
  private accepted = 0;
  private sentInRound = 0;

  constructor(
    private readonly channel: ExtensionChannel,
    scheduler: Scheduler,
  ) {
    this.round = scheduler.timer(() => {
      this.sentInRound = 0;
      this.send();
    });
  }

  request(block: number): void {
    const blocks = blocksIn(this.channel.swarm.info()?.length ?? 0);
    if (block >= blocks || this.accepted >= blocks * COPIES_PER_PEER) {
      this.channel.send(writeMessage({ type: 'reject', block }));
      return;
    }
    this.accepted++;
    this.queue.push(block);
    this.send();
  }

  close(): void {
    this.round.cancel();
  }

  private send(): void {
    const info = this.channel.swarm.info();
    for (const block of this.queue.splice(0, BLOCKS_PER_ROUND - this.sentInRound)) {
      this.sentInRound++;
      this.round.schedule(ROUND_MS);
      this.channel.send(
        writeMessage(
          info
            ? { type: 'data', block, size: info.length, bytes: blockOf(info, block) }
            : { type: 'reject', block },
        ),
      );
    }
  }
}
