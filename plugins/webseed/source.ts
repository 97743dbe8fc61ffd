import { Extensions, guardWebSeed, inject, injectable } from 'boojum/api';
import { Logger, Scheduler, Settings, withB32Host } from 'boojum/api';
import type { BlockSource, ActiveDownload, Disposable, PeerSearch, PeerSource } from 'boojum/api';
import type { RequestGuard, SourceStatus, Swarm } from 'boojum/api';
import { WebDownload, type DownloadServices } from './download.js';
import type { RetryState } from './web-seed.js';
import { settings } from './settings.js';

/**
 * The failures and bans of hosts. They are kept separately for each torrent, because a malicious
 * torrent could get an honest host banned by giving false hashes for its files. They outlast a
 * pause of the torrent, and a restart of this plugin.
 */
const hostsBySwarm = new WeakMap<Swarm, Map<string, RetryState>>();

/**
 * Web seeds (BEP 19). This is also a PeerSource, though it finds no peers, so that each web seed's
 * status is shown beside the trackers.
 */
@injectable()
export class WebSeedSource implements BlockSource, PeerSource {
  readonly name = 'webseed';
  readonly servesPrivate = true;
  private readonly downloads = new Map<Swarm, WebDownload>();
  private readonly services: DownloadServices;

  constructor(
    @inject(Extensions) extensions: Extensions,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Logger) log: Logger,
    @inject(Settings) config: Settings,
  ) {
    const { ssrfMitigation } = settings;
    const guard: RequestGuard = (hop) => {
      const reason = config.get(ssrfMitigation) ? guardWebSeed(hop) : undefined;
      return reason && `${reason}; ${ssrfMitigation.key}=false allows it`;
    };
    this.services = { extensions, scheduler, log, guard, random: Math.random };
  }

  attach(torrent: ActiveDownload): Disposable | undefined {
    const { swarm, metainfo } = torrent;
    const webSeeds = torrent.webSeeds.map(withB32Host);
    if (webSeeds.length === 0) return undefined;
    const hosts = hostsBySwarm.get(swarm) ?? new Map<string, RetryState>();
    hostsBySwarm.set(swarm, hosts);
    const own: ActiveDownload = {
      swarm,
      metainfo,
      webSeeds,
      join: (options) => torrent.join(options),
    };
    const download = new WebDownload(own, hosts, this.services);
    this.downloads.set(swarm, download);
    return {
      dispose: () => {
        if (this.downloads.get(swarm) === download) this.downloads.delete(swarm);
        download.dispose();
      },
    };
  }

  search(swarm: Swarm): PeerSearch {
    return new WebSeedStatus(swarm, this.downloads);
  }
}

class WebSeedStatus implements PeerSearch {
  constructor(
    private readonly swarm: Swarm,
    private readonly downloads: Map<Swarm, WebDownload>,
  ) {}

  refresh(): void {
    this.downloads.get(this.swarm)?.refresh();
  }

  status(): SourceStatus[] {
    return this.downloads.get(this.swarm)?.status() ?? [];
  }

  stop(): Promise<void> {
    return Promise.resolve();
  }
}
