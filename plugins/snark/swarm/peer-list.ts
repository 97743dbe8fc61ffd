import { backOffMs, type Random } from '../../../core/api/index.js';
import { formatAddress, type PeerAddress } from '../api/address.js';
import type { Swarm } from '../api/swarm.js';

/** The source of peers that the user named. They are never forgotten, and are retried sooner. */
export const MANUAL = 'manual';

const MAX_CANDIDATES = 3000;
const MAX_FAILURES = 8;
const RETRY = { firstMs: 5000, maxMs: 15 * 60_000 };
const MANUAL_RETRY = { firstMs: 1000, maxMs: 30_000 };
/** A peer that broke the protocol waits as long as if it had failed this many times. */
const FAULT_FAILURES = 4;

export interface DialCandidate {
  readonly address: PeerAddress;
  /** The swarm that it was found in. For a hybrid, this decides the hash in our handshake. */
  readonly swarm: Swarm;
  source: string;
  /** Whether the next dial starts with encryption. It is set after a failed handshake. */
  encrypt?: boolean;
  /** `in-use` is from the dial until the connection ends. */
  state: 'waiting' | 'in-use' | 'ourselves';
  failures: number;
  retryAt: number;
  seed: boolean;
}

/**
 * `useful`: blocks moved. `no-data`: no connection, or one that carried nothing. `offline`: our
 * own network was down, which is not held against the peer.
 */
export type DialOutcome = 'useful' | 'no-data' | 'fault' | 'offline';

/** The addresses we know for a torrent, and when each may be dialled. */
export class PeerList {
  private readonly candidates = new Map<string, DialCandidate>();

  constructor(private readonly random: Random) {}

  get size(): number {
    return this.candidates.size;
  }

  /** How many of the known addresses are not our own. */
  get others(): number {
    return [...this.candidates.values()].filter(({ state }) => state !== 'ourselves').length;
  }

  add(swarm: Swarm, address: PeerAddress, source: string): void {
    const key = formatAddress(address);
    const known = this.candidates.get(key);
    if (known) {
      if (source === MANUAL) Object.assign(known, { source, failures: 0, retryAt: 0 });
    } else if (this.size < MAX_CANDIDATES || this.evictOne() || source === MANUAL) {
      const fresh = { state: 'waiting', failures: 0, retryAt: 0, seed: false } as const;
      this.candidates.set(key, { address, swarm, source, ...fresh });
    }
  }

  /** The addresses to dial now: those the user named first, then those that have failed least. */
  due(now: number): DialCandidate[] {
    const rank = ({ source, failures }: DialCandidate): number =>
      source === MANUAL ? -1 : failures;
    return [...this.candidates.values()]
      .filter(({ state, retryAt }) => state === 'waiting' && retryAt <= now)
      .sort((a, b) => rank(a) - rank(b));
  }

  release(candidate: DialCandidate, outcome: DialOutcome, now: number): void {
    const manual = candidate.source === MANUAL;
    const { firstMs, maxMs } = manual ? MANUAL_RETRY : RETRY;
    if (outcome === 'useful') candidate.failures = 0;
    else if (outcome !== 'offline') candidate.failures += outcome === 'fault' ? FAULT_FAILURES : 1;
    candidate.state = 'waiting';
    candidate.retryAt = now + backOffMs(candidate.failures, firstMs, maxMs, this.random);
    if (candidate.failures > MAX_FAILURES && !manual) this.forget(candidate);
  }

  /** The addresses that are worth dialling again after a pause or a restart. */
  proven(): DialCandidate[] {
    return [...this.candidates.values()].filter(
      ({ state, failures }) => state !== 'ourselves' && failures === 0,
    );
  }

  /** Makes the seeds due for a dial, when we need pieces again. */
  retrySeedsNow(): void {
    for (const each of this.candidates.values()) if (each.seed) each.retryAt = 0;
  }

  forgetAllBut(sources: readonly string[]): void {
    for (const each of this.candidates.values())
      if (!sources.includes(each.source)) this.forget(each);
  }

  private forget(candidate: DialCandidate): void {
    const key = formatAddress(candidate.address);
    if (this.candidates.get(key) === candidate) this.candidates.delete(key);
  }

  private evictOne(): boolean {
    for (const each of this.candidates.values()) {
      if (each.failures === 0 || each.state !== 'waiting' || each.source === MANUAL) continue;
      this.forget(each);
      return true;
    }
    return false;
  }
}
