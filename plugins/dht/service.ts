import { isIP } from 'node:net';
import { join } from 'node:path';
import { inject, injectable } from 'inversify';
import {
  Extensions,
  Logger,
  oneAtATime,
  PluginContext,
  Saver,
  Scheduler,
  Settings,
} from '../../core/api/index.js';
import type { Disposable, Lifecycle } from '../../core/api/index.js';
import { DhtNode, IP_NETWORK, ListeningPort, transportFor } from '../snark/api/index.js';
import type { PeerAddress } from '../snark/api/index.js';
import type { Dht, DhtStatus } from './api/index.js';
import { I2pDhtService } from './i2p-service.js';
import { IPV4, IPV6 } from './ip-formats.js';
import { secureRandom } from './kademlia/id.js';
import { noDrops, RunningDht } from './running-dht.js';
import { settings } from './settings.js';
import { DhtSource } from './source.js';
import { SAVE_EVERY_MS, STATE_FILE, StateFile } from './state-file.js';

const FORMATS = [IPV4, IPV6];
/**
 * How long a one-off command tries other sources before it resolves the bootstrap names. It waits
 * longer while its torrents have useful peers.
 */
const NAMES_DELAY_MS = 500;
const NAMES_DELAY_WITH_PEERS_MS = 5000;

/** Runs the DHT for as long as snark listens, on the same port number. */
@injectable()
export class DhtService implements Dht, Lifecycle {
  private running: RunningDht | undefined;
  private watch: Disposable | undefined;
  /** Runs starts and stops one at a time, so that they never compete for the port or the file. */
  private readonly queue = oneAtATime();

  constructor(
    @inject(DhtSource) private readonly source: DhtSource,
    @inject(I2pDhtService) private readonly i2p: I2pDhtService,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(PluginContext) private readonly plugin: PluginContext,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Settings) private readonly config: Settings,
    @inject(Logger) private readonly log: Logger,
    @inject(Saver) private readonly saver: Saver,
  ) {}

  start(): void {
    this.i2p.start();
    this.config.onChange((key) => key === settings.bootstrap.key && this.running?.rejoin());
    this.watch = this.extensions.watch(ListeningPort, ({ network, port }) => {
      if (network !== IP_NETWORK) return undefined;
      const opened = this.inTurn(() => this.open(port));
      return { dispose: () => this.inTurn(async () => (await opened)?.dispose()) };
    });
  }

  async stop(): Promise<void> {
    await this.watch?.dispose();
    await this.i2p.stop();
  }

  status(): DhtStatus {
    const { running, source } = this;
    const { received = 0, sent = 0, dropped = noDrops() } = running?.traffic ?? {};
    return {
      port: running?.port ?? null,
      readOnly: this.config.get(settings.readOnly),
      nodes: source.size,
      tables: [
        ...(running?.kademlia.nodes ?? []).map((node) => node.status()),
        ...this.i2p.tables(),
      ],
      torrents: source.searches.size,
      waiting: source.downloads.waiting + source.seeds.waiting,
      received,
      sent,
      dropped: { ...dropped },
    };
  }

  private inTurn<T>(step: () => Promise<T>): Promise<T | undefined> {
    return this.queue(step).catch((error: unknown) => {
      this.log.error('the DHT failed', error);
      return undefined;
    });
  }

  private async open(port: number): Promise<Disposable> {
    const { scheduler, source, plugin } = this;
    const readOnly = this.config.get(settings.readOnly);
    const file = new StateFile(
      join(plugin.home, STATE_FILE),
      FORMATS,
      plugin.service,
      this.log,
      this.saver,
    );
    let namesAllowed = plugin.service;
    const dht = new RunningDht({
      transport: transportFor(this.extensions, IP_NETWORK),
      formats: FORMATS,
      saved: await file.load(),
      scheduler,
      random: secureRandom,
      readOnly,
      listener: source,
      bootstrap: () => this.bootstrapNodes(namesAllowed),
    });
    await dht.listen(port).catch((error: unknown) => {
      this.log.warn('the DHT takes another port', error);
      return dht.listen(0);
    });
    this.running = source.finder = dht;
    // A read-only node answers no queries, so it does not advertise its port.
    const offer = readOnly ? undefined : this.extensions.contribute(DhtNode, dht);
    const timer = plugin.service
      ? scheduler.every(SAVE_EVERY_MS, () => this.inTurn(() => file.save(dht.kademlia)))
      : this.whenNeeded(() => {
          namesAllowed = true;
          dht.rejoin();
        });
    return {
      dispose: async () => {
        timer.cancel();
        await offer?.dispose();
        this.running = source.finder = undefined;
        await dht.stop();
        await file.save(dht.kademlia);
      },
    };
  }

  private bootstrapNodes(namesAllowed: boolean): PeerAddress[] | undefined {
    const nodes = this.config.get(settings.bootstrap);
    const ready = nodes.filter(({ host }) => namesAllowed || isIP(host) !== 0);
    return ready.length > 0 || nodes.length === 0 ? ready : undefined;
  }

  /** Delays name look-ups, which cannot be cancelled and would hold up a short command's exit. */
  private whenNeeded(action: () => void): { cancel(): void } {
    const startedAt = this.scheduler.now();
    const timer = this.scheduler.every(NAMES_DELAY_MS, () => {
      const isLong = this.scheduler.now() - startedAt >= NAMES_DELAY_WITH_PEERS_MS;
      if (![...this.source.searches.values()].some(({ swarm }) => isLong || swarm.starved)) return;
      timer.cancel();
      action();
    });
    return timer;
  }
}
