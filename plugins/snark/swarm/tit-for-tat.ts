import type { Random } from '../../../core/api/index.js';
import type { ChokeCandidate, ChokePicker, ChokePolicy, ChokeRound } from '../api/policies.js';

const OPTIMISTIC_TURN_MS = 30_000;
const SEED_TURN_MS = 60_000;
/** BEP 3: a new peer is three times as likely to get the optimistic unchoke. */
const NEWCOMER_MS = 60_000;
const NEWCOMER_WEIGHT = 3;

type Preference = (peer: ChokeCandidate, now: number) => number;

const alreadyServed: Preference = (peer) => Number(!peer.choked);
const longestWait: Preference = (peer) => -peer.chokeChangedAt;

const WHILE_DOWNLOADING: Preference[] = [
  (peer) => Number(!peer.snubbed),
  (peer) => peer.downloadRate,
  alreadyServed,
  longestWait,
];

/** A seed gets nothing in return, so peers take turns. The one that has waited longest is next. */
const WHILE_SEEDING: Preference[] = [
  (peer, now) => Number(!peer.choked && now - peer.chokeChangedAt < SEED_TURN_MS),
  (peer) => Number(peer.choked),
  (peer) => peer.uploadRate,
  longestWait,
];

/** BEP 3: unchokes the peers that upload fastest to us, and one at random that may be faster. */
class TitForTat implements ChokePicker {
  private optimistic: { peer: ChokeCandidate; since: number } | undefined;

  constructor(private readonly random: Random) {}

  choose<P extends ChokeCandidate>(candidates: readonly P[], round: ChokeRound): P[] {
    const { now, slots, seeding } = round;
    if (candidates.length <= slots) return [...candidates];
    const preferences = seeding ? WHILE_SEEDING : WHILE_DOWNLOADING;
    const ranked = candidates.toSorted((a, b) =>
      preferences.reduce((order, prefer) => order || prefer(b, now) - prefer(a, now), 0),
    );
    if (seeding || slots < 2) return ranked.slice(0, slots);
    const optimistic = this.optimisticAmong(ranked.slice(slots - 1), now);
    return [...ranked.slice(0, slots - 1), ...(optimistic ? [optimistic] : [])];
  }

  private optimisticAmong<P extends ChokeCandidate>(others: P[], now: number): P | undefined {
    const current = others.find((peer) => peer === this.optimistic?.peer);
    if (current && now - (this.optimistic?.since ?? 0) < OPTIMISTIC_TURN_MS) return current;
    const tickets = others
      .filter((peer) => peer !== current)
      .flatMap((peer) =>
        new Array<P>(now - peer.connectedAt < NEWCOMER_MS ? NEWCOMER_WEIGHT : 1).fill(peer),
      );
    const peer = tickets[Math.floor(this.random() * tickets.length)];
    this.optimistic = peer && { peer, since: now };
    return peer;
  }
}

export const titForTat: ChokePolicy = {
  name: 'tit-for-tat',
  createPicker: (random) => new TitForTat(random),
};
