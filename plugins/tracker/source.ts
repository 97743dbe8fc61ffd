import { inject, injectable } from 'inversify';
import { Extensions, Logger, Scheduler, Settings } from '../../core/api/index.js';
import { isI2pTransport } from '../i2p/api/index.js';
import { Transport, type PeerSearch, type PeerSource, type Swarm } from '../snark/api/index.js';
import { Announcer, type AnnouncerServices } from './announcer.js';
import { TrackerClient } from './client.js';
import { TrackerQueues } from './request-queue.js';
import { settings } from './settings.js';

@injectable()
export class TrackerSource implements PeerSource {
  readonly name = 'tracker';
  readonly servesPrivate = true;
  private readonly services: AnnouncerServices;

  constructor(
    @inject(TrackerClient) client: TrackerClient,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Logger) log: Logger,
    @inject(Settings) config: Settings,
    @inject(Extensions) private readonly extensions: Extensions,
  ) {
    this.services = {
      client,
      queues: new TrackerQueues(scheduler),
      scheduler,
      log,
      random: Math.random,
      allTiers: config.get(settings.allTiers),
      patienceOn: (network) => this.transportOf(network)?.patience ?? 1,
    };
  }

  search(swarm: Swarm): PeerSearch | undefined {
    return swarm.trackers.length > 0 ? new Announcer(swarm, this.services) : undefined;
  }

  /** I2P's open trackers are a separate source, so that private torrents never use them. */
  openTrackers(): PeerSource {
    const services = { ...this.services, allTiers: true };
    const search = (swarm: Swarm): PeerSearch | undefined => {
      const transport = this.transportOf(swarm.network);
      if (!transport || !isI2pTransport(transport)) return undefined;
      const own = swarm.trackers.flat();
      const tiers = transport.openTrackers.filter((url) => !own.includes(url)).map((url) => [url]);
      return tiers.length > 0 ? new Announcer(swarm, services, tiers) : undefined;
    };
    return { name: 'open trackers', servesPrivate: false, search };
  }

  private transportOf(network: string): Transport | undefined {
    return this.extensions.all(Transport).find((each) => each.network === network);
  }
}
