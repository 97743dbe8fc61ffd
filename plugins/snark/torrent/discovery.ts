import type { Logger } from '../../../core/api/index.js';
import type { PeerSearch, PeerSource, SourceStatus, Swarm } from '../api/swarm.js';
import type { Swarms } from '../swarm/services.js';

interface RunningSearch {
  readonly source: PeerSource;
  readonly swarm: Swarm;
  readonly search: PeerSearch;
}

/** One torrent's searches for peers. A source that fails is logged, and the others go on. */
export class Discovery {
  private searches: readonly RunningSearch[] = [];

  constructor(
    private readonly swarms: Swarms,
    private readonly log: Logger,
  ) {}

  add(source: PeerSource, swarms = this.swarms.all): void {
    for (const swarm of swarms) {
      if (swarm.private && !source.servesPrivate) continue;
      const search = this.guard(source, () => source.search(swarm));
      if (search) this.searches = this.searches.concat({ source, swarm, search });
    }
  }

  remove(source: PeerSource): Promise<void> {
    return this.end((each) => each === source);
  }

  /** Stops the sources that a private torrent may not use. */
  removePublic(): Promise<void> {
    return this.end(({ servesPrivate }) => !servesPrivate);
  }

  refresh(network?: string): void {
    for (const { source, swarm, search } of this.searches)
      if ((network ?? swarm.network) === swarm.network)
        this.guard(source, () => search.refresh?.());
  }

  completed(): void {
    for (const { source, search } of this.searches) this.guard(source, () => search.completed?.());
  }

  /** A hybrid searches under both its hashes. Statuses for the second are marked v1 or v2. */
  status(): SourceStatus[] {
    const { infoHash, v2Hash } = this.swarms;
    return this.searches.flatMap(({ source, swarm, search }) => {
      const statuses = this.guard(source, () => search.status()) ?? [];
      if (swarm.infoHash === infoHash) return statuses;
      const version = swarm.infoHash === v2Hash ? 'v2' : 'v1';
      return statuses.map((status) => ({ ...status, name: `${status.name} (${version})` }));
    });
  }

  stop(): Promise<void> {
    return this.end(() => true);
  }

  private async end(which: (source: PeerSource) => boolean): Promise<void> {
    const ending = this.searches.filter(({ source }) => which(source));
    this.searches = this.searches.filter(({ source }) => !which(source));
    const stop = async ({ source, search }: RunningSearch): Promise<void> => {
      try {
        await search.stop();
      } catch (error) {
        this.log.error(`the ${source.name} peer source failed to stop`, error);
      }
    };
    await Promise.all(ending.map(stop));
  }

  private guard<R>(source: PeerSource, call: () => R): R | undefined {
    try {
      return call();
    } catch (error) {
      this.log.error(`the ${source.name} peer source failed`, error);
      return undefined;
    }
  }
}
