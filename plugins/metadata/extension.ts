import { inject, injectable, Logger, Scheduler, Settings } from 'boojum/api';
import type { Encodable, ExtensionChannel, ExtensionHandler, Swarm } from 'boojum/api';
import type { WireExtension } from 'boojum/api';
import { MetadataFetch, type FetchServices } from './fetch.js';
import { readMessage } from './messages.js';
import { MetadataServer } from './server.js';
import { settings } from './settings.js';

/** All magnets together hold no more unverified bytes than this many times `metadata.maxSize`. */
const BUDGET_IN_SIZES = 3;

/** BEP 9: serves the metadata that we have, and fetches what we lack. */
@injectable()
export class MetadataExtension implements WireExtension {
  readonly name = 'ut_metadata';
  readonly servesPrivate = false;
  private readonly fetches = new Map<Swarm, MetadataFetch>();
  private readonly services: FetchServices;

  constructor(
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Logger) log: Logger,
    @inject(Settings) config: Settings,
  ) {
    this.services = {
      scheduler,
      log,
      random: Math.random,
      maxSize: () => config.get(settings.maxSize),
      grew: () => this.keepToBudget(),
    };
  }

  handshakeFields(swarm: Swarm): Record<string, Encodable> {
    const info = swarm.info();
    return info ? { metadata_size: info.length } : {};
  }

  open(channel: ExtensionChannel): ExtensionHandler {
    const { swarm } = channel;
    const server = new MetadataServer(channel, this.services.scheduler);
    const fetch = swarm.info() ? undefined : this.fetchFor(swarm);
    fetch?.add(channel);
    return {
      message(payload) {
        const message = readMessage(payload);
        if (message?.type === 'request') server.request(message.block);
        else if (message) fetch?.message(channel, message);
      },
      close: () => {
        server.close();
        fetch?.remove(channel);
        if (fetch?.deserted) this.fetches.delete(swarm);
      },
    };
  }

  private fetchFor(swarm: Swarm): MetadataFetch {
    const fetch = this.fetches.get(swarm) ?? new MetadataFetch(swarm, this.services);
    this.fetches.set(swarm, fetch);
    return fetch;
  }

  /** The draft that has stood still for longest makes way, so a liar cannot sit on the memory. */
  private keepToBudget(): void {
    const all = [...this.fetches.values()].flatMap((fetch) =>
      [...fetch.drafts].flatMap((draft) => (draft.heldBytes > 0 ? { fetch, draft } : [])),
    );
    const held = all.reduce((sum, { draft }) => sum + draft.heldBytes, 0);
    if (held <= this.services.maxSize() * BUDGET_IN_SIZES) return;
    const [stalest] = all.sort((a, b) => a.draft.grewAt - b.draft.grewAt);
    stalest?.fetch.abandon(stalest.draft);
  }
}
