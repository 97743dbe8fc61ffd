import { randomInt } from 'node:crypto';
import {
  describeError,
  shuffle,
  type Logger,
  type Random,
  type Scheduler,
  type Timer,
} from '../../core/api/index.js';
import { displayUrl } from '../net/api/index.js';
import type { PeerSearch, SourceStatus, Swarm } from '../snark/api/index.js';
import type { TrackerClient } from './client.js';
import type { Errand, Pacer, Ticket, Urgency } from './pacer.js';
import type { AnnounceEvent, AnnounceReply } from './protocol.js';
import { TrackerState } from './tracker-state.js';

export const PEERS_WANTED = 200;
/** How long a public torrent waits for a tracker, or for its peers, before it tries the next too. */
const PATIENCE_MS = 3000;
/** Nothing tells us when a download starts to starve, so it is looked at this often. */
const STARVATION_CHECK_MS = 5000;
const FAREWELL_MS = 2000;

export interface AnnouncerServices {
  client: Pick<TrackerClient, 'announce'>;
  pacer: Pacer;
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  allTiers: boolean;
  /** That of a network's Transport. */
  patienceOn?: (network: string) => number;
}

export const newKey = (): number => randomInt(2 ** 32);

/** One torrent's announces (BEP 12): the first tracker that works, in the first tier that has one. */
export class Announcer implements PeerSearch {
  /** Those that have been needed, which most backups never are. */
  private tiers: readonly TrackerState[][] = [];
  private readonly key = newKey();
  private readonly timer: Timer;
  /** The tracker that a private torrent's peers came from. */
  private current: TrackerState | undefined;
  private phase: 'running' | 'leaving' | 'gone' = 'running';

  constructor(
    private readonly swarm: Swarm,
    private readonly services: AnnouncerServices,
    private readonly urls = swarm.trackers,
  ) {
    this.timer = services.scheduler.after(0, () => this.advance());
  }

  private get patienceMs(): number {
    return PATIENCE_MS * (this.services.patienceOn?.(this.swarm.network) ?? 1);
  }

  /** A tracker that first hears of us as a seed has seen no download to complete. */
  completed(): void {
    for (const tracker of this.tiers.flat()) {
      tracker.owedCompleted = tracker.registered || tracker.ticket?.sent === true;
    }
    this.advance();
  }

  refresh(): void {
    for (const tracker of this.tiers.flat()) tracker.hurry();
    this.advance();
    for (const { ticket } of this.tiers.flat()) ticket?.hurry();
  }

  status(): SourceStatus[] {
    const now = this.services.scheduler.now();
    const { starved } = this.swarm;
    const spare = this.urls
      .slice(this.tiers.length)
      .flat()
      .map((url) => new TrackerState(url));
    return [...this.tiers.flat(), ...spare].map((tracker) => tracker.status(now, starved));
  }

  async stop(): Promise<void> {
    this.phase = 'leaving';
    this.timer.cancel();
    const trackers = this.tiers.flat();
    const deadline = this.services.scheduler.after(FAREWELL_MS, () => {
      this.phase = 'gone';
      for (const { ticket } of trackers) ticket?.cancel();
    });
    await Promise.all(trackers.map((tracker) => this.takeLeave(tracker)));
    deadline.cancel();
  }

  /** Goes on to tiers that were never needed for as long as `needsMore` says so. */
  private *walk(needsMore: () => boolean): Generator<TrackerState[]> {
    yield* this.tiers;
    for (const urls of this.urls.slice(this.tiers.length)) {
      if (!needsMore()) return;
      const tier = urls.map((url) => new TrackerState(url));
      this.tiers = this.tiers.concat([shuffle(tier, this.services.random)]);
      yield tier;
    }
  }

  private async takeLeave(tracker: TrackerState): Promise<void> {
    if (tracker.ticket?.sent) await tracker.ticket.done;
    else tracker.ticket?.cancel();
    if (!tracker.registered) return;
    const events: AnnounceEvent[] = tracker.owedCompleted ? ['completed', 'stopped'] : ['stopped'];
    for (const event of events) {
      if (this.phase === 'gone') return;
      await this.submit(tracker, 'farewell', {
        send: (signal) => this.send(tracker, event, signal),
      }).done;
    }
  }

  /** Asks whoever is due, and sets the timer for the next moment at which that can change. */
  private advance(): void {
    if (this.phase !== 'running') return;
    const { swarm, services } = this;
    const now = services.scheduler.now();
    const { starved } = swarm;
    const wakeAt = (time: number): void => {
      if (time > now && time < Infinity) this.timer.schedule(time - now);
    };
    this.timer.cancel();
    if (swarm.progress().left > 0) wakeAt(now + STARVATION_CHECK_MS);
    // BEP 27: a private torrent stays with its tracker until that one fails.
    const staying = swarm.private && this.current?.failing === false;
    let served = false;
    for (const tier of staying && this.current ? [[this.current]] : this.walk(() => !served)) {
      let tierServed: boolean = served;
      for (const tracker of tier) {
        const isOwed = tracker.owedCompleted && tracker.state === 'working' && !swarm.private;
        if (tierServed && !isOwed) continue;
        if (tracker.state !== 'asking') {
          if (tracker.dueAt(starved) <= now) this.ask(tracker, now);
          else wakeAt(tracker.dueAt(starved));
        }
        const passedOverAt = this.passedOverAt(tracker, starved);
        wakeAt(passedOverAt);
        tierServed ||= passedOverAt > now;
      }
      served ||= tierServed && (swarm.private || !services.allTiers);
    }
  }

  /** From when the trackers after this one are asked as well. */
  private passedOverAt(tracker: TrackerState, starved: boolean): number {
    if (tracker.state === 'failed') return 0;
    if (this.swarm.private) return Infinity;
    if (tracker.state === 'asking') return tracker.failing ? 0 : tracker.askedAt + this.patienceMs;
    return starved ? tracker.answeredAt + this.patienceMs : Infinity;
  }

  private ask(tracker: TrackerState, now: number): void {
    const { scheduler, log, random } = this.services;
    const isIdle = this.swarm.progress().left === 0 && !tracker.owedCompleted;
    tracker.asking(now);
    // A seed that is only waiting its turn has no reason to trouble the backups.
    if (isIdle) tracker.askedAt = Infinity;
    const settle = (): void => {
      tracker.ticket = undefined;
      this.timer.schedule(0);
    };
    this.submit(tracker, isIdle ? 'seed' : 'download', {
      send: async (signal) => {
        const event = tracker.nextEvent;
        if (isIdle) {
          tracker.askedAt = scheduler.now();
          this.timer.schedule(this.patienceMs);
        }
        this.answered(tracker, event, await this.send(tracker, event, signal));
        settle();
      },
      failed: (error) => {
        tracker.failed(describeError(error), scheduler.now(), random);
        if (this.phase === 'running' && tracker.ticket?.sent) {
          log.warn(`${this.swarm.name}: ${displayUrl(tracker.url)}`, error);
        }
        settle();
      },
    });
  }

  private submit(tracker: TrackerState, urgency: Urgency, errand: Errand): Ticket {
    const { protocol, host } = new URL(tracker.url);
    const server = `${this.swarm.network} ${protocol}${host}`;
    return (tracker.ticket = this.services.pacer.submit(server, urgency, errand));
  }

  private answered(tracker: TrackerState, event: AnnounceEvent, reply: AnnounceReply): void {
    const { swarm } = this;
    tracker.answered(event, reply, this.services.scheduler.now());
    const tier = this.tiers.find((each) => each.includes(tracker));
    tier?.unshift(...tier.splice(tier.indexOf(tracker), 1));
    if (this.phase !== 'running') return;
    if (swarm.private && this.current && this.current !== tracker) swarm.dropPeers();
    this.current = tracker;
    // Seeds have nothing to say to each other, and peers would wake an idle one.
    if (reply.leechers !== 0 || swarm.progress().left > 0) swarm.addPeers(reply.peers, 'tracker');
  }

  private send(
    tracker: TrackerState,
    event: AnnounceEvent,
    signal: AbortSignal,
  ): Promise<AnnounceReply> {
    const { infoHash, peerId, network, partialSeed } = this.swarm;
    // Many trackers know a peer by its port, and by the time that we leave, ours may be closed.
    if (this.phase === 'running') tracker.port = this.swarm.port;
    const { url, trackerId, port } = tracker;
    const wanted = this.phase === 'running' ? PEERS_WANTED : 0;
    return this.services.client.announce(
      { url, network, signal },
      {
        infoHash,
        peerId,
        key: this.key,
        port,
        ...this.swarm.progress(),
        event,
        partialSeed,
        wanted,
        trackerId,
      },
    );
  }
}
