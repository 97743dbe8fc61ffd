import type { ChokePicker } from '../api/policies.js';
import type { Peer } from '../wire/peer.js';
import { guardedChokePicker } from './policy-guard.js';
import type { TransferContext } from './transfer-context.js';
import type { SlotUser } from './upload-slots.js';

/** BEP 3: choking and unchoking more often than this works badly with TCP's congestion control. */
const ROUND_MS = 10_000;

/** Assigns the upload slots: by the policy each round, and at once when a slot becomes free. */
export class Choker implements SlotUser {
  readonly peers = new Set<Peer>();
  demand = 0;
  served = 0;
  private readonly picker: ChokePicker;
  private lastRoundAt: number;

  constructor(
    private readonly context: TransferContext,
    private readonly onChoked: (peer: Peer) => void,
  ) {
    this.picker = guardedChokePicker(context.services);
    this.lastRoundAt = context.services.scheduler.now();
  }

  tick(now: number): void {
    if (now - this.lastRoundAt < ROUND_MS) {
      // Another torrent may have given a slot back.
      if (this.demand > this.served) this.fillSlots();
      return;
    }
    this.lastRoundAt = now;
    const round = { now, slots: this.allowance(), seeding: this.context.map.neededCount === 0 };
    const chosen = new Set(this.picker.choose(this.interested(), round).slice(0, round.slots));
    for (const peer of this.peers) this.setChoked(peer, !chosen.has(peer));
    this.recount();
    // If the policy left slots empty, they stay empty until the next round.
    if (this.served < round.slots) this.demand = this.served;
  }

  /** A peer that lost interest stays unchoked until the next round, but holds no slot. */
  interestChanged(peer: Peer): void {
    if (!peer.interested) {
      this.fillSlots();
      return;
    }
    const allowance = this.allowance(peer);
    this.setChoked(peer, this.served >= allowance);
    this.recount();
  }

  fillSlots(): void {
    const allowance = this.allowance();
    const waiting = this.interested()
      .filter((peer) => peer.choked)
      .sort((a, b) => b.downloadRate - a.downloadRate || a.chokeChangedAt - b.chokeChangedAt);
    for (const peer of waiting.slice(0, Math.max(0, allowance - this.served)))
      this.setChoked(peer, false);
    this.recount();
  }

  stop(): void {
    this.demand = this.served = 0;
    this.context.services.slots.update(this);
  }

  private allowance(undecided?: Peer): number {
    this.recount(undecided);
    return this.context.services.slots.allowance(this);
  }

  private recount(undecided?: Peer): void {
    const interested = this.interested();
    this.demand = interested.length;
    this.served = interested.filter((peer) => !peer.choked && peer !== undecided).length;
    this.context.services.slots.update(this);
  }

  private interested(): Peer[] {
    return [...this.peers].filter((peer) => peer.interested);
  }

  private setChoked(peer: Peer, choked: boolean): void {
    if (peer.choked === choked) return;
    peer.setChoked(choked);
    if (choked) this.onChoked(peer);
  }
}
