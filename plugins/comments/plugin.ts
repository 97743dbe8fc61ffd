import { join } from 'node:path';
import { ApiRoutes, Extensions, inject, injectable, Logger, PluginContext } from 'boojum/api';
import { Saver, Scheduler, Session, Settings, TorrentListener, WireExtension } from 'boojum/api';
import type { Disposable, Lifecycle } from 'boojum/api';
import { CommentExtension } from './extension.js';
import { CommentFiles } from './files.js';
import { commentRoutes } from './routes.js';
import { CommentStore } from './store.js';

/** When to delete the comments of removed torrents. The session has loaded its torrents by then. */
const SWEEP_AFTER_MS = 10 * 60_000;

/**
 * Comments are exchanged only in the service. A one-off command could neither store nor show them.
 */
@injectable()
export class CommentsPlugin implements Lifecycle {
  private readonly store: CommentStore;
  private contributions: Disposable[] = [];

  constructor(
    @inject(PluginContext) private readonly context: PluginContext,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Session) private readonly session: Session,
    @inject(Settings) private readonly config: Settings,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Logger) private readonly log: Logger,
    @inject(Saver) saver: Saver,
  ) {
    this.store = new CommentStore(new CommentFiles(join(context.home, 'comments')), saver);
  }

  start(): void {
    const { store, extensions, session, config, scheduler, log } = this;
    if (!this.context.service) return;
    this.contributions = [
      extensions.contribute(WireExtension, new CommentExtension(store, scheduler, log)),
      extensions.contribute(ApiRoutes, {
        routes: (zod) => commentRoutes(zod, { store, session, config, scheduler }),
      }),
      extensions.contribute(TorrentListener, ({ type, torrent }) => {
        if (type !== 'removed') return;
        store.delete(torrent.infoHash).catch((error: unknown) => {
          log.warn(`cannot delete the comments of ${torrent.name}`, error);
        });
      }),
    ];
    scheduler.after(SWEEP_AFTER_MS, async () => {
      if (!session.running) return;
      const known = new Set(session.torrents().map(({ infoHash }) => infoHash));
      await store.sweep((infoHash) => known.has(infoHash));
    });
  }

  async stop(): Promise<void> {
    for (const contribution of this.contributions) await contribution.dispose();
    await this.store.settled();
  }
}
