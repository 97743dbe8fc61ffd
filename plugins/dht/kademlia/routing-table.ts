import type { Scheduler } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import { packNode, type AddressFormat, type Contact } from './address-format.js';
import { compareDistance, sharedBits, type Id } from './id.js';

/** The number of nodes in a bucket and in a reply, and the number that store an announce. */
export const K = 8;
/** BEP 5: a node that is quiet for this long is questionable, and a bucket needs a refresh. */
const STALE_MS = 15 * 60_000;
const FAILURES_UNTIL_BAD = 2;

export interface Entry extends Contact {
  /** The id and address in the compact form that replies use. */
  readonly packed: string;
  seenAt: number;
  /** Queries in a row that it left unanswered. */
  failures: number;
}

interface Bucket {
  entries: Entry[];
  /** Nodes that answered while the bucket was full, the latest last. */
  replacements: Entry[];
  refreshedAt: number;
}

const isBad = (entry: Entry): boolean => entry.failures >= FAILURES_UNTIL_BAD;
const isAt = (entry: Entry, { host, port }: PeerAddress): boolean =>
  entry.address.host === host && entry.address.port === port;

/**
 * Nodes that have answered us. Bucket N holds those whose ids share exactly N leading bits with
 * ours. A bad node stays until another takes its place, so that an outage does not empty the table.
 */
export class RoutingTable {
  private readonly buckets: Bucket[] = [];
  /** Each sender may have only one entry, so that no host can fill the table. */
  private readonly bySender = new Map<string, Entry>();

  constructor(
    readonly id: Id,
    private readonly format: AddressFormat,
    private readonly clock: Pick<Scheduler, 'now'>,
  ) {}

  /** The number of nodes that are not bad. */
  get size(): number {
    let size = 0;
    for (const entry of this.bySender.values()) if (!isBad(entry)) size++;
    return size;
  }

  /** All entries, with the bad nodes last. */
  entries(): Entry[] {
    return [...this.bySender.values()].sort((a, b) => a.failures - b.failures);
  }

  /** Returns whether the table gained a node that it can use. */
  answered(contact: Contact): boolean {
    const { id, address, sender, secure } = contact;
    if (id === this.id) return false;
    const known = this.bySender.get(sender.key);
    const now = this.clock.now();
    if (known?.id === id && isAt(known, address)) {
      const wasBad = isBad(known);
      known.seenAt = now;
      known.failures = 0;
      return wasBad;
    }
    if (known && !isAt(known, address) && known.failures === 0) return false;
    if (known) this.remove(known);
    const bucket = this.bucketOf(id);
    const twin = bucket.entries.find((each) => each.id === id);
    if (twin?.failures === 0) return false;
    const packed = packNode(this.format, contact);
    const entry = { id, address, sender, secure, packed, seenAt: now, failures: 0 };
    const outgoing = twin ?? this.weakest(bucket, secure);
    if (outgoing) this.remove(outgoing);
    const others = bucket.replacements.filter(
      (each) => each.id !== id && each.sender.key !== sender.key,
    );
    const fits = bucket.entries.length < K;
    bucket.replacements = fits ? others : [...others, entry].slice(-K);
    if (fits) this.insert(bucket, entry);
    return fits;
  }

  /** BEP 5: a node that once answered stays good for as long as it sends queries. */
  queried({ id, address, sender }: Contact): void {
    const known = this.bySender.get(sender.key);
    if (known?.id === id && isAt(known, address)) known.seenAt = this.clock.now();
  }

  /** Whether an answer from this node would improve the table. */
  wants({ id, address, sender, secure }: Contact): boolean {
    const known = this.bySender.get(sender.key);
    if (known) return known.failures > 0 || (known.id !== id && isAt(known, address));
    const bucket = this.buckets[sharedBits(this.id, id)];
    if (id === this.id || bucket?.entries.some((each) => each.id === id && each.failures === 0))
      return false;
    return !bucket || bucket.entries.length < K || this.weakest(bucket, secure) !== undefined;
  }

  failed(address: PeerAddress): void {
    const entry = this.bySender.get(this.format.sender(address).key);
    if (!entry || !isAt(entry, address)) return;
    entry.failures++;
    if (!isBad(entry)) return;
    const bucket = this.bucketOf(entry.id);
    const replacement = bucket.replacements.findLast((each) => !this.bySender.has(each.sender.key));
    if (!replacement) return;
    bucket.replacements.splice(bucket.replacements.indexOf(replacement), 1);
    this.remove(entry);
    this.insert(bucket, replacement);
  }

  /** Nearest first, without bad nodes. */
  closest(target: Id, count: number): Entry[] {
    const found: Entry[] = [];
    const take = (bucket: Bucket | undefined): void => {
      for (const entry of bucket?.entries ?? []) if (!isBad(entry)) found.push(entry);
    };
    // The target's own bucket is nearest, then all deeper ones alike, then each shallower one.
    const home = Math.min(sharedBits(this.id, target), this.buckets.length);
    take(this.buckets[home]);
    if (found.length < count) this.buckets.slice(home + 1).forEach(take);
    for (let index = home - 1; index >= 0 && found.length < count; index--)
      take(this.buckets[index]);
    return found.sort((a, b) => compareDistance(target, a.id, b.id)).slice(0, count);
  }

  /** The nodes that are due for a ping, starting with the one that has been quiet longest. */
  questionable(): Entry[] {
    const quietSince = this.clock.now() - STALE_MS;
    return [...this.bySender.values()]
      .filter((entry) => !isBad(entry) && (entry.failures > 0 || entry.seenAt <= quietSince))
      .sort((a, b) => a.seenAt - b.seenAt);
  }

  /** A look-up has explored the bucket that this id falls in. */
  explored(target: Id): void {
    const bucket = this.buckets[Math.min(sharedBits(this.id, target), this.buckets.length - 1)];
    if (bucket) bucket.refreshedAt = this.clock.now();
  }

  /** The index of a bucket that needs a refresh. A full bucket of good nodes needs none. */
  staleBucket(): number | undefined {
    const quietSince = this.clock.now() - STALE_MS;
    const depth =
      this.closest(this.id, K)
        .map(({ id }) => sharedBits(this.id, id))
        .at(-1) ?? -1;
    const index = this.buckets.findIndex(
      ({ entries, refreshedAt }, index) =>
        // Buckets deeper than our K nearest nodes have nothing more to find, so they are skipped.
        index <= depth &&
        refreshedAt <= quietSince &&
        (index === depth || entries.length < K || entries.some(isBad)),
    );
    return index < 0 ? undefined : index;
  }

  private bucketOf(id: Id): Bucket {
    const index = sharedBits(this.id, id);
    for (;;) {
      const bucket = this.buckets[index];
      if (bucket) return bucket;
      this.buckets.push({ entries: [], replacements: [], refreshedAt: -Infinity });
    }
  }

  /** What a full bucket evicts: a bad node, or else an insecure one for a secure one. */
  private weakest({ entries }: Bucket, forSecure: boolean): Entry | undefined {
    if (entries.length < K) return undefined;
    return entries.find(isBad) ?? entries.find((entry) => forSecure && !entry.secure);
  }

  private insert(bucket: Bucket, entry: Entry): void {
    bucket.entries.push(entry);
    this.bySender.set(entry.sender.key, entry);
  }

  private remove(entry: Entry): void {
    const { entries } = this.bucketOf(entry.id);
    entries.splice(entries.indexOf(entry), 1);
    this.bySender.delete(entry.sender.key);
  }
}
