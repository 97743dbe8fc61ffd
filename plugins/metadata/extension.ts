import { inject, injectable, Logger, Scheduler, Settings } from 'boojum/api';
import type { Encodable, ExtensionChannel, ExtensionHandler, Swarm } from 'boojum/api';
import type { WireExtension } from 'boojum/api';
import { MetadataFetch, type FetchServices } from './fetch.js';
import { readMessage } from './messages.js';
import { MetadataServer } from './server.js';
import { settings } from './settings.js';

/** All magnets together may hold unverified metadata of this many times `metadata.maxSize`. */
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
      onMemoryGrown: () => this.keepToBudget(),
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
        if (fetch?.hasNoPeers) this.fetches.delete(swarm);
      },
    };
  }

  private fetchFor(swarm: Swarm): MetadataFetch {
    const fetch = this.fetches.get(swarm) ?? new MetadataFetch(swarm, this.services);
    this.fetches.set(swarm, fetch);
    return fetch;
  }

  /**
   * Over the budget, abandons the attempt that has gone longest without a new block, so that a
   * malicious peer cannot hold the memory.
   */
  private keepToBudget(): void {
    const all = [...this.fetches.values()].flatMap((fetch) =>
      [...fetch.attempts].flatMap((attempt) => (attempt.heldBytes > 0 ? { fetch, attempt } : [])),
    );
    const held = all.reduce((sum, { attempt }) => sum + attempt.heldBytes, 0);
    if (held <= this.services.maxSize() * BUDGET_IN_SIZES) return;
    const [stalest] = all.sort((a, b) => a.attempt.grewAt - b.attempt.grewAt);
    stalest?.fetch.abandon(stalest.attempt);
  }
}
