import { describeError, Extensions, I2P_NETWORK, I2pSites, inject, injectable } from 'boojum/api';
import { IP_NETWORK, Logger, Scheduler, Settings, Transport, transportFor } from 'boojum/api';
import type { ClientApp, Disposable, ExtensionPoint, SamSession } from 'boojum/api';
import { settings } from './settings.js';
import { noTraffic, Tracker } from './tracker.js';

/**
 * The internet and I2P each have their own Tracker, so that neither learns of the other's peers.
 */
interface NetworkTracker {
  tracker: Tracker;
  watch: Disposable;
}

const announceUrl = ({ self }: SamSession): string => `http://${self.b32}/announce`;

function countsOf(tracker: Tracker | undefined) {
  const size = tracker?.store.size() ?? { torrents: 0, peers: 0 };
  return { ...size, ...structuredClone(tracker?.traffic ?? noTraffic()) };
}

@injectable()
export class TrackerServerApp implements ClientApp {
  readonly name = 'tracker-server';
  private ip: (NetworkTracker & { port: number }) | undefined;
  private i2p: NetworkTracker | undefined;
  private session: SamSession | undefined;
  private allowed: ReadonlySet<string> | undefined;

  constructor(
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Settings) private readonly config: Settings,
    @inject(Logger) private readonly log: Logger,
  ) {
    config.onChange((key) => {
      if (key === settings.allow.key) this.allowed = config.get(settings.allow);
    });
  }

  status() {
    const { ip, i2p, session } = this;
    const site = i2p && session && { url: announceUrl(session), state: session.state().state };
    return {
      port: ip?.port ?? null,
      ...countsOf(ip?.tracker),
      i2p: site ? { ...site, ...countsOf(i2p.tracker) } : null,
    };
  }

  async startup(args: readonly string[]): Promise<void> {
    if (args.length > 0)
      throw new Error('it takes no args; its settings are in tracker-server.config');
    const network = this.config.get(settings.network);
    this.allowed = this.config.get(settings.allow);
    try {
      if (network !== I2P_NETWORK) await this.startOnIp();
      if (network !== IP_NETWORK) await this.startOnI2p();
    } catch (error) {
      await this.shutdown();
      throw error;
    }
  }

  async shutdown(): Promise<void> {
    const trackers = [this.ip, this.i2p];
    this.ip = this.i2p = undefined;
    for (const each of trackers) await each?.watch.dispose();
  }

  private newTracker(): Tracker {
    return new Tracker({
      intervalSeconds: this.config.get(settings.interval),
      maxPeers: this.config.get(settings.maxPeers),
      allows: (infoHash) => this.allowed?.has(infoHash) ?? true,
      scheduler: this.scheduler,
      random: Math.random,
    });
  }

  private async startOnIp(): Promise<void> {
    const { scheduler, log } = this;
    const { serve } = await import('./server.js');
    const [tracker, port] = [this.newTracker(), this.config.get(settings.port)];
    const first = transportFor(this.extensions, IP_NETWORK);
    const watch = await this.keepOpen(Transport, first, async (transport) =>
      transport.network === IP_NETWORK
        ? serve(tracker, transport, port, { scheduler, log })
        : undefined,
    ).catch((error: unknown) => {
      throw new Error(`${describeError(error)}; check ${settings.port.key}`, { cause: error });
    });
    this.ip = { tracker, port, watch };
    log.info(`tracking on port ${port}`);
  }

  private async startOnI2p(): Promise<void> {
    const { scheduler, log } = this;
    const { serveOnI2p } = await import('./i2p-site.js');
    const tracker = this.newTracker();
    const [first] = this.extensions.all(I2pSites);
    if (!first) throw new Error('no running plugin reaches the i2p network; see plugins.config');
    const watch = await this.keepOpen(I2pSites, first, async (sites) => {
      const session = (this.session = await sites.open('tracker'));
      log.info(`tracking at ${announceUrl(session)}`);
      return serveOnI2p(tracker, session, { scheduler, log });
    });
    this.i2p = { tracker, watch };
  }

  /**
   * Opens the tracker on `first`, and rejects if that fails. If the plugin that contributed `first`
   * is restarted, the tracker is reopened on the new contribution with its peers intact.
   */
  private async keepOpen<T>(
    point: ExtensionPoint<T>,
    first: T,
    open: (provider: T) => Promise<Disposable | undefined>,
  ): Promise<Disposable> {
    const opened = await open(first);
    return this.extensions.watch(point, (provider) => {
      if (provider === first) return opened;
      const again = open(provider).catch((error: unknown) =>
        this.log.error('the tracker is down', error),
      );
      return { dispose: async () => (await again)?.dispose() };
    });
  }
}
