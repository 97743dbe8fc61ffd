// Transmission's numeric ids for the torrents, and which torrents have changed recently.
import { z } from 'zod';
import { RequestError, TorrentListener } from 'boojum/api';
import type {
  Extensions,
  Scheduler,
  Session,
  Torrent,
  TorrentDetails,
  TorrentEvent,
} from 'boojum/api';
import { read, type Arguments } from './input.js';
import type { SavedState, SavedTorrent } from './saved-state.js';

export const RECENTLY_ACTIVE = 'recently-active';
const RECENT_MS = 60_000;

export interface TorrentEntry extends SavedTorrent {
  torrent: Torrent;
  position: number;
  changedAt: number;
  /** Values read from the .torrent file, cached so that each poll does not read it again. */
  cache: { details?: TorrentDetails; mediaType?: string };
}

const digits = z
  .string()
  .regex(/^\d{1,9}$/)
  .transform(Number);
const oneId = z.union([z.number(), digits, z.string()]);
const idList = z.union([oneId, z.array(oneId)], 'give a number, a hash or a list of them');

export class TorrentIds {
  /** By info-hash. */
  private readonly entries = new Map<string, TorrentEntry>();
  private removals: { id: number; at: number }[] = [];

  constructor(
    private readonly services: { session: Session; scheduler: Scheduler; extensions: Extensions },
    private readonly saved: Pick<SavedState, 'lastId' | 'torrents'>,
  ) {
    services.extensions.contribute(TorrentListener, (event) => this.onEvent(event));
  }

  /** In queue order. */
  all(): TorrentEntry[] {
    const { session, scheduler } = this.services;
    // An empty list would tell Sonarr that its downloads have vanished.
    if (!session.running) {
      throw new RequestError('unavailable', 'snark is stopped; run "boojum clients start snark"');
    }
    const now = scheduler.now();
    const all = session.torrents().map((torrent, position) => {
      const entry = this.entryOf(torrent);
      // When one torrent moves or is removed, the others change position without an event.
      if (entry.position !== position || entry.torrent !== torrent) {
        Object.assign(entry, { torrent, position, changedAt: now });
      }
      return entry;
    });
    if (all.length < this.saved.torrents.size) {
      const present = new Set(all.map(({ torrent }) => torrent.infoHash));
      for (const hash of this.saved.torrents.keys()) if (!present.has(hash)) this.forget(hash);
    }
    return all;
  }

  /** The torrents that `ids` names, or all. As in Transmission, an unknown id is ignored. */
  select({ ids, id }: Arguments): TorrentEntry[] {
    const all = this.all();
    if (ids === RECENTLY_ACTIVE) return this.recent(all);
    if (ids === undefined && id === undefined) return all.sort((a, b) => a.id - b.id);
    const byId = new Map(all.map((entry) => [entry.id, entry]));
    const find = (each: string | number): TorrentEntry | undefined =>
      typeof each === 'number' ? byId.get(each) : this.withHash(each.toLowerCase());
    const named = [read(idList, ids ?? id, 'ids')].flat();
    return [...new Set(named.flatMap((each) => find(each) ?? []))];
  }

  recentlyRemoved(): number[] {
    const since = this.services.scheduler.now() - RECENT_MS;
    this.removals = this.removals.filter(({ at }) => at >= since);
    return this.removals.map(({ id }) => id);
  }

  entryOf(torrent: Torrent): TorrentEntry {
    const { entries, saved } = this;
    const known = entries.get(torrent.infoHash);
    if (known) return known;
    const remembered = saved.torrents.get(torrent.infoHash) ?? { id: ++saved.lastId, spare: {} };
    const entry = { ...remembered, torrent, position: -1, changedAt: 0, cache: {} };
    saved.torrents.set(torrent.infoHash, remembered);
    entries.set(torrent.infoHash, entry);
    return entry;
  }

  /** Takes a v1 or v2 hash, but not the names and prefixes that `Session.find` also takes. */
  private withHash(hash: string): TorrentEntry | undefined {
    const known = this.entries.get(hash);
    if (known ?? !/^[0-9a-f]{40}([0-9a-f]{24})?$/.test(hash)) return known;
    try {
      const torrent = this.services.session.find(hash);
      return torrent.name === hash ? undefined : this.entryOf(torrent);
    } catch {
      return undefined;
    }
  }

  private recent(all: TorrentEntry[]): TorrentEntry[] {
    const { session, scheduler } = this.services;
    const now = scheduler.now();
    for (const torrent of session.active()) {
      const { peers, activity } = torrent.status();
      const hasMoved = torrent.counts().idleSeconds * 1000 < RECENT_MS;
      if (peers > 0 || activity || hasMoved) this.entryOf(torrent).changedAt = now;
    }
    return all.filter(({ changedAt }) => changedAt >= now - RECENT_MS);
  }

  private onEvent({ type, torrent }: TorrentEvent): void {
    if (type === 'removed') this.forget(torrent.infoHash);
    const entry = this.entries.get(torrent.infoHash);
    if (!entry) return;
    entry.changedAt = this.services.scheduler.now();
    if (type === 'changed' || type === 'metadata') entry.cache = {};
  }

  private forget(infoHash: string): void {
    const { id } = this.saved.torrents.get(infoHash) ?? {};
    if (id === undefined) return;
    const at = this.services.scheduler.now();
    if (at - (this.removals[0]?.at ?? at) > RECENT_MS) this.recentlyRemoved();
    this.removals.push({ id, at });
    this.saved.torrents.delete(infoHash);
    this.entries.delete(infoHash);
  }
}
