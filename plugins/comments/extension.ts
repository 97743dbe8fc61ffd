import type { ExtensionChannel, ExtensionHandler, Logger, Scheduler } from 'boojum/api';
import type { WireExtension } from 'boojum/api';
import { readMessage, writeReply, writeRequest } from './messages.js';
import type { CommentStore } from './store.js';

const ASK_EVERY_MS = 20 * 60_000;
const ANSWER_EVERY_MS = 60_000;
/**
 * How often to check for a magnet's metadata. Nothing is asked before it is known, because it may
 * show the torrent to be private.
 */
const METADATA_POLL_MS = 2000;

export class CommentExtension implements WireExtension {
  readonly name = 'ut_comment';
  readonly servesPrivate = false;

  constructor(
    private readonly store: CommentStore,
    private readonly scheduler: Scheduler,
    private readonly log: Logger,
  ) {}

  open(channel: ExtensionChannel): ExtensionHandler {
    const { store, scheduler, log } = this;
    const { swarm } = channel;
    const report = (error: unknown): void => log.warn(swarm.name, error);
    let expectsReply = false;
    let answerAt = 0;

    const timer = scheduler.after(0, () => {
      expectsReply = swarm.info() !== undefined;
      timer.force(expectsReply ? ASK_EVERY_MS : METADATA_POLL_MS);
      if (expectsReply) channel.send(writeRequest());
    });

    async function answer(count: number): Promise<void> {
      const comments = await store.read(swarm.infoHash);
      // The user's own comments go first, since no other peer may have them yet.
      const chosen = comments.sort((a, b) => Number(b.mine) - Number(a.mine)).slice(0, count);
      channel.send(writeReply(chosen, scheduler.wallTime()));
    }

    return {
      message(payload) {
        const message = readMessage(payload, scheduler.wallTime());
        if (message?.type === 'reply' && expectsReply) {
          expectsReply = false;
          if (message.comments.length === 0) return;
          store.addReceived(swarm.infoHash, message.comments).catch(report);
        } else if (message?.type === 'request' && scheduler.now() >= answerAt && swarm.info()) {
          answerAt = scheduler.now() + ANSWER_EVERY_MS;
          answer(message.count).catch(report);
        }
      },
      close: () => timer.cancel(),
    };
  }
}
