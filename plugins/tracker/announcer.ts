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
import type { TrackerRequest, TrackerQueues, QueuedRequest, Priority } from './request-queue.js';
import type { AnnounceEvent, AnnounceReply } from './protocol.js';
import { TrackerState } from './tracker-state.js';

export const PEERS_WANTED = 200;
/** How long a public torrent waits for a tracker, or for its peers, before it tries the next too. */
const FALLBACK_MS = 3000;
/** No event says that a download has run out of useful peers, so it is checked this often. */
const STARVATION_CHECK_MS = 5000;
/** How long a stopping torrent waits for its trackers to take `stopped`. */
const STOP_DEADLINE_MS = 2000;

export interface AnnouncerServices {
  client: Pick<TrackerClient, 'announce'>;
  queues: TrackerQueues;
  scheduler: Scheduler;
  log: Logger;
  random: Random;
  allTiers: boolean;
  /** The timeout multiplier of a network's Transport. */
  patienceOn?: (network: string) => number;
}

export const newKey = (): number => randomInt(2 ** 32);

/** One torrent's announces (BEP 12): the first tracker that works, in the first tier that has one. */
export class Announcer implements PeerSearch {
  /** The tiers that have been needed so far. Most backup tiers never are, so they get no state. */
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

  private get fallbackMs(): number {
    return FALLBACK_MS * (this.services.patienceOn?.(this.swarm.network) ?? 1);
  }

  /** `completed` is sent only to the trackers that knew of us while we were downloading. */
  completed(): void {
    for (const tracker of this.tiers.flat()) {
      tracker.mustSendCompleted = tracker.registered || tracker.pending?.sent === true;
    }
    this.advance();
  }

  refresh(): void {
    for (const tracker of this.tiers.flat()) tracker.hurry();
    this.advance();
    for (const { pending } of this.tiers.flat()) pending?.promote();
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
    const deadline = this.services.scheduler.after(STOP_DEADLINE_MS, () => {
      this.phase = 'gone';
      for (const { pending } of trackers) pending?.cancel();
    });
    await Promise.all(trackers.map((tracker) => this.announceStop(tracker)));
    deadline.cancel();
  }

  /** Yields the tiers in use, then opens further tiers for as long as `needsMore` returns true. */
  private *walk(needsMore: () => boolean): Generator<TrackerState[]> {
    yield* this.tiers;
    for (const urls of this.urls.slice(this.tiers.length)) {
      if (!needsMore()) return;
      const tier = urls.map((url) => new TrackerState(url));
      this.tiers = this.tiers.concat([shuffle(tier, this.services.random)]);
      yield tier;
    }
  }

  private async announceStop(tracker: TrackerState): Promise<void> {
    if (tracker.pending?.sent) await tracker.pending.done;
    else tracker.pending?.cancel();
    if (!tracker.registered) return;
    const events: AnnounceEvent[] = tracker.mustSendCompleted
      ? ['completed', 'stopped']
      : ['stopped'];
    for (const event of events) {
      if (this.phase === 'gone') return;
      await this.submit(tracker, 'stopping', {
        send: (signal) => this.send(tracker, event, signal),
      }).done;
    }
  }

  /** Announces to each tracker that is due, and sets the timer for when the next one may be. */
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
        const needsCompleted =
          tracker.mustSendCompleted && tracker.state === 'working' && !swarm.private;
        if (tierServed && !needsCompleted) continue;
        if (tracker.state !== 'asking') {
          if (tracker.dueAt(starved) <= now) this.ask(tracker, now);
          else wakeAt(tracker.dueAt(starved));
        }
        const fallbackAt = this.fallbackAt(tracker, starved);
        wakeAt(fallbackAt);
        tierServed ||= fallbackAt > now;
      }
      served ||= tierServed && (swarm.private || !services.allTiers);
    }
  }

  /** The time from which the trackers after this one are asked as well. */
  private fallbackAt(tracker: TrackerState, starved: boolean): number {
    if (tracker.state === 'failed') return 0;
    if (this.swarm.private) return Infinity;
    if (tracker.state === 'asking') return tracker.failing ? 0 : tracker.askedAt + this.fallbackMs;
    return starved ? tracker.answeredAt + this.fallbackMs : Infinity;
  }

  private ask(tracker: TrackerState, now: number): void {
    const { scheduler, log, random } = this.services;
    const isIdle = this.swarm.progress().left === 0 && !tracker.mustSendCompleted;
    tracker.asking(now);
    // The time that a seed spends in the queue must not make it fall back to the next tracker.
    if (isIdle) tracker.askedAt = Infinity;
    const settle = (): void => {
      tracker.pending = undefined;
      this.timer.schedule(0);
    };
    this.submit(tracker, isIdle ? 'seed' : 'download', {
      send: async (signal) => {
        const event = tracker.nextEvent;
        if (isIdle) {
          tracker.askedAt = scheduler.now();
          this.timer.schedule(this.fallbackMs);
        }
        this.answered(tracker, event, await this.send(tracker, event, signal));
        settle();
      },
      failed: (error) => {
        tracker.failed(describeError(error), scheduler.now(), random);
        if (this.phase === 'running' && tracker.pending?.sent) {
          log.warn(`${this.swarm.name}: ${displayUrl(tracker.url)}`, error);
        }
        settle();
      },
    });
  }

  private submit(
    tracker: TrackerState,
    priority: Priority,
    request: TrackerRequest,
  ): QueuedRequest {
    const { protocol, host } = new URL(tracker.url);
    const server = `${this.swarm.network} ${protocol}${host}`;
    return (tracker.pending = this.services.queues.submit(server, priority, request));
  }

  private answered(tracker: TrackerState, event: AnnounceEvent, reply: AnnounceReply): void {
    const { swarm } = this;
    tracker.answered(event, reply, this.services.scheduler.now());
    const tier = this.tiers.find((each) => each.includes(tracker));
    tier?.unshift(...tier.splice(tier.indexOf(tracker), 1));
    if (this.phase !== 'running') return;
    if (swarm.private && this.current && this.current !== tracker) swarm.dropPeers();
    this.current = tracker;
    // Peers would wake an idle seed, which is pointless if the tracker knows no leechers.
    if (reply.leechers !== 0 || swarm.progress().left > 0) swarm.addPeers(reply.peers, 'tracker');
  }

  private send(
    tracker: TrackerState,
    event: AnnounceEvent,
    signal: AbortSignal,
  ): Promise<AnnounceReply> {
    const { infoHash, peerId, network, partialSeed } = this.swarm;
    // Many trackers identify a peer by its port, so `stopped` reuses it even if it has closed.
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
