import type { Extensions, Logger } from '../../../core/api/index.js';
import { RequestError, TorrentListener, type TorrentEvent } from '../api/session.js';
import type { SnarkTorrent, TorrentList } from '../torrent/torrent.js';
import { obfuscateHash } from '../wire/encryption.js';

const hashesOf = ({ record: { infoHash, otherHash } }: SnarkTorrent): string[] =>
  otherHash ? [infoHash, otherHash] : [infoHash];

/** The session's torrents, by hash and in queue order. */
export class TorrentRegistry implements TorrentList {
  /** A hybrid is listed under both its hashes. */
  readonly byHash = new Map<string, SnarkTorrent>();
  /** The torrents that have more than their record in memory. */
  readonly busy = new Set<SnarkTorrent>();
  readonly inOrder: SnarkTorrent[] = [];
  /** Whether something has happened that the queue or a seeding goal may depend on. */
  private changed = false;
  private readonly positions = new Map<SnarkTorrent, number>();
  /** Info-hashes by their obfuscated form. It is built when the first encrypted peer connects. */
  private byObfuscatedHash: Map<string, string> | undefined;
  private readonly pending = new Set<Promise<void>>();

  constructor(
    private readonly extensions: Extensions,
    private readonly log: Logger,
    readonly admits: (torrent: SnarkTorrent) => boolean,
  ) {}

  get nextRank(): number {
    return Math.floor(this.inOrder.at(-1)?.record.rank ?? 0) + 1;
  }

  /** Adds a torrent at the end of the queue. */
  insert(torrent: SnarkTorrent): void {
    this.byHash.set(torrent.infoHash, torrent);
    this.index(torrent);
    this.inOrder.push(torrent);
  }

  /** A hash that already belongs to another torrent is left with that one. */
  index(torrent: SnarkTorrent): void {
    for (const hash of hashesOf(torrent)) {
      if (!this.byHash.has(hash)) this.byHash.set(hash, torrent);
      this.byObfuscatedHash?.set(obfuscateHash(hash), hash);
    }
  }

  findObfuscated(obfuscated: string): string | undefined {
    this.byObfuscatedHash ??= new Map(
      [...this.byHash.keys()].map((hash) => [obfuscateHash(hash), hash]),
    );
    return this.byObfuscatedHash.get(obfuscated);
  }

  drop(torrent: SnarkTorrent): void {
    this.inOrder.splice(this.positionOf(torrent), 1);
    for (const hash of hashesOf(torrent)) {
      if (this.byHash.get(hash) !== torrent) continue;
      this.byHash.delete(hash);
      this.byObfuscatedHash?.delete(obfuscateHash(hash));
    }
    const duplicate = this.inOrder.find(({ record }) => record.otherHash === torrent.infoHash);
    if (duplicate) this.index(duplicate);
    this.busy.delete(torrent);
    this.positions.clear();
  }

  find(id: string): SnarkTorrent {
    const hash = id.toLowerCase();
    const exact = this.byHash.get(hash);
    if (exact) return exact;
    const named = this.inOrder.filter(({ name }) => name === id);
    const isNamedBy = ({ record: { infoHash, otherHash, infoHashV2 } }: SnarkTorrent): boolean =>
      [infoHash, otherHash, infoHashV2].some((each) => each?.startsWith(hash));
    const [first, second] = named.length > 0 || id === '' ? named : this.inOrder.filter(isNamedBy);
    if (!first) throw new RequestError('not-found', `no torrent has the hash or name "${id}"`);
    if (!second) return first;
    throw new RequestError(
      'conflict',
      `"${id}" fits several torrents, such as ${first.infoHash} and ${second.infoHash}; give more of the hash`,
    );
  }

  positionOf(torrent: SnarkTorrent): number {
    const { positions, inOrder } = this;
    for (let at = positions.size; at < inOrder.length; at++)
      positions.set(inOrder[at] ?? torrent, at);
    return positions.get(torrent) ?? inOrder.length;
  }

  /** The new rank lies between the neighbours' ranks, so that no other record has to be saved. */
  reorder(torrent: SnarkTorrent, position: number): void {
    const { inOrder } = this;
    inOrder.splice(this.positionOf(torrent), 1);
    const at = Math.min(position, inOrder.length);
    const [before, after] = [inOrder[at - 1]?.record.rank, inOrder[at]?.record.rank];
    torrent.record.rank = ((before ?? (after ?? 0) - 2) + (after ?? (before ?? 0) + 2)) / 2;
    inOrder.splice(at, 0, torrent);
    this.positions.clear();
    if (torrent.record.rank !== before && torrent.record.rank !== after) return;
    // After about fifty halvings no number fits in the gap, so all torrents are renumbered.
    inOrder.forEach(({ record, runner }, index) => {
      record.rank = index;
      runner.markUnsaved();
      void runner.change();
    });
  }

  markChanged(): void {
    this.changed = true;
  }

  /** Returns whether anything has changed since the last call. */
  takeChanged(): boolean {
    const { changed } = this;
    this.changed = false;
    return changed;
  }

  markBusy(torrent: SnarkTorrent): void {
    if (this.byHash.get(torrent.infoHash) === torrent) this.busy.add(torrent);
  }

  background(work: Promise<void>): void {
    this.pending.add(work);
    void work.finally(() => this.pending.delete(work));
  }

  async backgroundDone(): Promise<void> {
    await Promise.all(this.pending);
  }

  emit(event: TorrentEvent): void {
    this.changed ||= event.type !== 'piece';
    for (const listener of this.extensions.all(TorrentListener)) {
      try {
        listener(event);
      } catch (error) {
        this.log.error(`a listener failed on the ${event.type} event`, error);
      }
    }
  }
}
